import type { IncomingHttpHeaders } from 'node:http';
import { BothwaysError } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';

export const TEXT = 'text/plain; charset=utf-8';
export const HTML = 'text/html; charset=utf-8';
export const JSON_TYPE = 'application/json; charset=utf-8';
export const BYTES = 'application/octet-stream';

const { mimeTypes, negotiator } = onDemand;

/** The Content-Type for a media type, an extension or a file name, with its charset. `undefined` if it is unknown. */
export function lookUpType(type: string): string | undefined {
  const full = mimeTypes().contentType(type) || undefined;
  return full?.endsWith('+json') ? `${full}; charset=utf-8` : full;
}

/** Like {@link lookUpType}, for a name that the user wrote and that has to be right. */
export function expandType(type: string): string {
  const full = lookUpType(type);
  if (full !== undefined) return full;
  throw new BothwaysError('E_UNKNOWN_TYPE', `Unknown content type "${type}". Write it in full, like "text/csv".`);
}

/** A Content-Type in lower case, without its parameters. */
export function essenceOf(contentType: string | undefined): string {
  return contentType?.split(';', 1)[0]!.trim().toLowerCase() ?? '';
}

/** The media types of an Accept header, the best first. */
export function acceptedTypes(headers: IncomingHttpHeaders): string[] {
  return new (negotiator())({ headers }).mediaTypes();
}

/** The offer that the client likes best. Offers are media types or extensions; a tie goes to the first. */
export function preferredType<Offer extends string>(
  headers: IncomingHttpHeaders,
  offers: readonly Offer[],
): Offer | false {
  const types = offers.map((offer) => (offer.includes('/') ? offer : essenceOf(expandType(offer))));
  const best = headers.accept ? new (negotiator())({ headers }).mediaType(types) : types[0];
  return offers[types.indexOf(best ?? '')] ?? false;
}

/** Whether the client would rather have a page than JSON. One that takes anything, as curl and fetch do, would not. */
export function prefersHtml(headers: IncomingHttpHeaders): boolean {
  if (!headers.accept?.includes('text/')) return false;
  return preferredType(headers, ['application/problem+json', 'application/json', 'text/html']) === 'text/html';
}
