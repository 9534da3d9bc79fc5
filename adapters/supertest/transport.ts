import { once } from 'node:events';
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  request,
  type Server,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import supertest from 'supertest';
import { isEventStream } from '../../src/http/event-format.js';
import { EXTRAS, type HttpResponse } from '../../src/http/response.js';
import { payloadOf } from '../../src/http/to-response.js';
import type { AnyRouter } from '../../src/routing/router.js';
import { ON_RESPONSE } from '../shared/symbols.js';
import { errorOf } from './apps.js';
import type { LiveBody, ReceivedResponse, SentRequest } from './round-trip.js';
import type { VisitorSession } from './visitor-session.js';

type Answer = Pick<ReceivedResponse, 'status' | 'headers' | 'body' | 'live'>;

/**
 * Sends one request to a temporary loopback server, whatever the URL's host is, and then closes the server. With
 * `readsEvents`, an event stream is returned as soon as its headers arrive, and the server closes with that stream.
 */
export async function sendOverHttp(
  listener: RequestListener,
  sent: SentRequest,
  session: VisitorSession,
  readsEvents = false,
): Promise<ReceivedResponse> {
  const { method, url } = sent;
  const seen: { req?: IncomingMessage; response?: HttpResponse } = {};
  const server = createServer((req: IncomingMessage, res: ServerResponse) => {
    seen.req = Object.assign(req, { [ON_RESPONSE]: (response: HttpResponse) => (seen.response = response) });
    // Koa, Express and the Node adapter all detect HTTPS from `socket.encrypted`.
    if (url.protocol === 'https:') Object.assign(req.socket, { encrypted: true });
    listener(req, res);
  });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= closeServer(server));
  const explain = (failure: unknown): never => {
    const cause = errorOf(seen.req) ?? failure;
    throw new Error(`${method} ${url.pathname} got no whole response: ${(cause as Error).message}`, { cause });
  };
  await once(server.listen(0, '127.0.0.1'), 'listening');
  let isLive = false;
  try {
    const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const answer = await (readsEvents ? openEvents(origin, sent, { close, explain }) : readWhole(origin, sent));
    const observed = seen.req && (await session.observe(seen.req));
    isLive = answer.live !== undefined;
    // A stream that the test forgets to close must not keep the process alive.
    if (isLive) for (const handle of [server, seen.req!.socket]) handle.unref();
    return { ...answer, view: seen.response?.[EXTRAS]?.view, session: observed, error: errorOf(seen.req) };
  } catch (failure) {
    return explain(failure);
  } finally {
    if (!isLive) await close();
  }
}

async function closeServer(server: Server): Promise<void> {
  server.close().closeAllConnections();
  await once(server, 'close');
}

async function readWhole(origin: string, { method, url, headers, body }: SentRequest): Promise<Answer> {
  const test = new supertest.Test(origin, method, url.pathname + url.search).set(headers).responseType('blob');
  const answer = await (body ? test.serialize((bytes) => bytes).send(body) : test);
  const bytes = Buffer.isBuffer(answer.body) ? answer.body : Buffer.alloc(0);
  return { status: answer.status, headers: answer.headers, body: bytes };
}

/** Uses node:http, because supertest resolves only when a response has ended. */
async function openEvents(
  origin: string,
  { method, url, headers, body }: SentRequest,
  { close, explain }: { close: () => Promise<void>; explain: (failure: unknown) => never },
): Promise<Answer> {
  const req = request(origin, { method, path: url.pathname + url.search, headers, agent: false });
  const [res] = (await once(req.end(body), 'response')) as [IncomingMessage];
  const head = { status: res.statusCode!, headers: res.headers };
  if (!isEventStream(res.headers['content-type'])) return { ...head, body: await buffer(res) };

  // `read` reports a broken connection.
  for (const emitter of [req, res]) emitter.on('error', () => {});
  const socket = res.socket.unref();
  const chunks: AsyncIterator<Buffer, undefined> = res[Symbol.asyncIterator]();
  let isClosed = false;
  const live: LiveBody = {
    async read() {
      socket.ref();
      try {
        const { done, value } = await chunks.next();
        if (done) await close();
        return value;
      } catch (failure) {
        await close();
        return isClosed ? undefined : explain(failure);
      } finally {
        socket.unref();
      }
    },
    close() {
      isClosed = true;
      return close();
    },
  };
  return { ...head, body: Buffer.alloc(0), live };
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
