import zlib from 'node:zlib';
import { HttpResponse } from './response.js';

/** Headers that describe the upstream connection and its framing, and must not be passed on (RFC 9110, 7.6.1). */
const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];

/** Converts a Fetch `Response`, which usually comes from another server. */
export function fromFetch(fetched: Response): HttpResponse {
  const { headers } = fetched;
  const dropped = [...HOP_BY_HOP, ...tokensOf(headers.get('connection')), 'set-cookie'];
  // fetch() decompresses the body, but keeps the Content-Encoding and Content-Length of the compressed form. If it does
  // not know one of the codings, it undoes none.
  const codings = tokensOf(headers.get('content-encoding'));
  if (fetched.url !== '' && codings.length > 0 && codings.every((coding) => isUndone(coding, fetched)))
    dropped.push('content-encoding', 'content-length');

  const response = new HttpResponse(fetched.status, fetched.body ?? undefined);
  for (const [name, value] of headers) if (!dropped.includes(name)) response.headers[name] = value;
  const cookies = headers.getSetCookie();
  if (cookies.length > 0) response.headers['set-cookie'] = cookies;
  return response;
}

function tokensOf(header: string | null): string[] {
  return header ? header.split(',').map((token) => token.trim().toLowerCase()) : [];
}

function isUndone(coding: string, fetched: Response): boolean {
  if (coding !== 'zstd') return ['gzip', 'x-gzip', 'deflate', 'br'].includes(coding);
  // undici decodes zstd from 7.11 on, where Node has a decoder. A copy that the app installed is taken to be recent.
  if (!(fetched instanceof Response)) return 'createZstdDecompress' in zlib;
  const [major = 0, minor = 0] = (process.versions.undici ?? '').split('.').map(Number);
  return major > 7 || (major === 7 && minor >= 11);
}
