import type { Exchange } from '../exchange.js';
import { mediaTypeOf } from '../media-types.js';

export type BodyKind = 'json' | 'urlencoded' | 'multipart' | 'text' | 'bytes';

/** Chooses how to parse the body, from its Content-Type. */
export function kindOf({ headers }: Exchange): BodyKind {
  const header = headers['content-type'];
  if (header === 'application/json') return 'json';
  return header === 'application/x-www-form-urlencoded' ? 'urlencoded' : kindOfType(mediaTypeOf(header));
}

/** How to parse a media type that is lowercase and has no parameters. */
export function kindOfType(type: string): BodyKind {
  if (type === 'application/json' || type.endsWith('+json') || type === 'application/csp-report') return 'json';
  if (type === 'application/x-www-form-urlencoded') return 'urlencoded';
  if (type === 'multipart/form-data') return 'multipart';
  return type.startsWith('text/') ? 'text' : 'bytes';
}

/** Whether the body is a urlencoded or multipart form. Form values are always strings. */
export function isForm(exchange: Exchange): boolean {
  const kind = kindOf(exchange);
  return kind === 'urlencoded' || kind === 'multipart';
}

/** Whether the request may have a body. In HTTP/2, a body needs neither Content-Length nor Transfer-Encoding. */
export function mayHaveBody({ headers }: Exchange): boolean {
  const length = headers['content-length'];
  return length === undefined ? 'transfer-encoding' in headers || ':method' in headers : Number(length) > 0;
}
