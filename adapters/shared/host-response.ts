import type { ServerResponse } from 'node:http';
import { EXTRAS, extrasOf, HttpResponse } from '../../src/http/response.js';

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
