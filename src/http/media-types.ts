import type { IncomingHttpHeaders } from 'node:http';
import { BothwaysError } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';

export const TEXT = 'text/plain; charset=utf-8';
export const HTML = 'text/html; charset=utf-8';
export const JSON_TYPE = 'application/json; charset=utf-8';
export const BYTES = 'application/octet-stream';

const { mimeTypes, negotiator } = onDemand;

/** Returns the full Content-Type, with charset, for a media type, extension or file name; `undefined` if unknown. */
export function lookUpType(type: string): string | undefined {
  const full = mimeTypes().contentType(type) || undefined;
  return full?.endsWith('+json') ? `${full}; charset=utf-8` : full;
}

/** Like {@link lookUpType}, but throws `E_UNKNOWN_TYPE` for an unknown type. Use it for types that the app supplies. */
export function expandType(type: string): string {
  const full = lookUpType(type);
  if (full !== undefined) return full;
  throw new BothwaysError('E_UNKNOWN_TYPE', `Unknown content type "${type}". Write it in full, like "text/csv".`);
}

/** Returns the media type of a Content-Type header: lowercase and without parameters. */
export function mediaTypeOf(contentType: string | undefined): string {
  if (contentType === undefined) return '';
  const end = contentType.indexOf(';');
  return (end < 0 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

/** Returns the media types in the Accept header, most preferred first. */
export function acceptedTypes(headers: IncomingHttpHeaders): string[] {
  return new (negotiator())({ headers }).mediaTypes();
}

/**
 * Returns the offer that best matches the Accept header. Offers are media types or extensions; the first wins a tie.
 */
export function preferredType<Offer extends string>(
  headers: IncomingHttpHeaders,
  offers: readonly Offer[],
): Offer | false {
  const types = offers.map((offer) => (offer.includes('/') ? offer : mediaTypeOf(expandType(offer))));
  const best = headers.accept ? new (negotiator())({ headers }).mediaType(types) : types[0];
  return offers[types.indexOf(best ?? '')] ?? false;
}

/** The body types that an HTML form can send, and none at all. */
const FORM_TYPES = new Set(['application/x-www-form-urlencoded', 'multipart/form-data', 'text/plain', '']);
const JSON_TYPES = ['application/problem+json', 'application/json'];

/** Whether the client prefers HTML to JSON. False for a client that accepts any type, such as curl or fetch. */
export function prefersHtml(headers: IncomingHttpHeaders): boolean {
  // htmx shows the answer to a boosted link or form as a page, but before version 4 it accepts any type.
  if (headers['hx-boosted'] === 'true') return true;
  if (!headers.accept?.includes('text/')) return false;
  if (preferredType(headers, [...JSON_TYPES, 'text/html']) !== 'text/html') return false;
  // A body that no form can send comes from a program. Java's default Accept header lists HTML before all else.
  return FORM_TYPES.has(mediaTypeOf(headers['content-type'])) || preferredType(headers, JSON_TYPES) === false;
}
