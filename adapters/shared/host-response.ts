import type { ServerResponse } from 'node:http';
import { EXTRAS, extrasOf, HttpResponse } from '../../src/http/response.js';
import { writeHeaders } from './write.js';

/** Returns the response that stands, in the pipeline, for one that native code sends by itself. It has no body. */
export function hostResponse(res: ServerResponse): HttpResponse {
  const response = new HttpResponse();
  response.status = res.statusCode;
  for (const [name, value] of Object.entries(res.getHeaders()))
    if (name !== 'set-cookie') response.headers[name] = Array.isArray(value) ? value : String(value);
  extrasOf(response).isStartedByHost = true;
  return response;
}

/** Whether a response came from {@link hostResponse}, and no middleware has given it a body of its own. */
export function isHostResponse(response: HttpResponse): boolean {
  return response.body === undefined && response[EXTRAS]?.isStartedByHost === true;
}

/** Gives `res` the headers of a host response, as middleware has left them. */
export function applyHostHeaders(res: ServerResponse, response: HttpResponse): void {
  for (const name of res.getHeaderNames())
    if (name !== 'set-cookie' && response.headers[name] === undefined) res.removeHeader(name);
  // Leave the unchanged ones alone, so that they keep their spelling.
  const changed = Object.entries(response.headers).filter(
    ([name, value]) => name === 'set-cookie' || !res.hasHeader(name) || String(value) !== String(res.getHeader(name)),
  );
  writeHeaders(res, Object.assign(new HttpResponse(), { headers: Object.fromEntries(changed) }));
}
