import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import supertest from 'supertest';
import { EXTRAS, type HttpResponse } from '../../src/http/response.js';
import { payloadOf } from '../../src/http/to-response.js';
import type { AnyRouter } from '../../src/routing/router.js';
import { ON_RESPONSE } from '../shared/symbols.js';
import { errorOf } from './apps.js';
import type { ReceivedResponse, SentRequest } from './round-trip.js';
import type { VisitorSession } from './visitor-session.js';

/** Sends one request to a temporary loopback server, whatever the URL's host is, and then closes the server. */
export async function sendOverHttp(
  listener: RequestListener,
  { method, url, headers, body }: SentRequest,
  session: VisitorSession,
): Promise<ReceivedResponse> {
  const seen: { req?: IncomingMessage; response?: HttpResponse } = {};
  const server = createServer((req: IncomingMessage, res: ServerResponse) => {
    seen.req = Object.assign(req, { [ON_RESPONSE]: (response: HttpResponse) => (seen.response = response) });
    // Koa, Express and the Node adapter all detect HTTPS from `socket.encrypted`.
    if (url.protocol === 'https:') Object.assign(req.socket, { encrypted: true });
    listener(req, res);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const { port } = server.address() as AddressInfo;
    const request = new supertest.Test(`http://127.0.0.1:${port}`, method, url.pathname + url.search)
      .set(headers)
      .responseType('blob');
    const answer = await (body ? request.serialize((bytes) => bytes).send(body) : request);
    return {
      status: answer.status,
      headers: answer.headers,
      body: Buffer.isBuffer(answer.body) ? answer.body : Buffer.alloc(0),
      view: seen.response?.[EXTRAS]?.view,
      session: seen.req && (await session.observe(seen.req)),
      error: errorOf(seen.req),
    };
  } catch (failure) {
    const cause = errorOf(seen.req) ?? failure;
    throw new Error(`${method} ${url.pathname} got no whole response: ${(cause as Error).message}`, { cause });
  } finally {
    server.close().closeAllConnections();
    await once(server, 'close');
  }
}

/** Dispatches straight to the router. Used for CONNECT, which Node never passes to middleware. */
export async function sendInMemory(
  router: AnyRouter,
  { method, url, headers, body }: SentRequest,
): Promise<ReceivedResponse> {
  const response = await router.dispatch({ method, url: url.href, headers, body });
  const payload = payloadOf(response) ?? '';
  return {
    status: response.status,
    headers: response.headers,
    body: payload instanceof Readable ? await buffer(payload) : Buffer.from(payload),
    view: response[EXTRAS]?.view,
  };
}
