import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { type Awaitable, andThen } from '../common/awaitable.js';
import { BothwaysError } from '../common/errors.js';
import { isHtml } from './html.js';
import { BYTES, HTML, JSON_TYPE, TEXT } from './media-types.js';
import { type AnyRequest, EXCHANGE, OWN_RESPONSE } from './request.js';
import { copyOf, EXTRAS, extrasOf, HttpResponse, isResponse } from './response.js';

const COMPLETE = Symbol.for('bothways.complete');

/** Fills in what a response could not know without the request. It gets a copy, and may change it. */
type Completion = (response: HttpResponse, request: AnyRequest) => Awaitable<void>;
type Incomplete = HttpResponse & { [COMPLETE]?: Completion };

/** Lets helpers such as `back()` and `file()` do without a request: the pipeline completes them when they reach it. */
export function withCompletion(response: HttpResponse, complete: Completion): HttpResponse {
  // Not enumerable, so that a copy counts as complete.
  return Object.defineProperty(response, COMPLETE, { value: complete });
}

/**
 * Turns whatever a handler, a middleware or a processor returned into a response whose body is `undefined`, a string, a
 * Buffer, a Node stream or a JSON value. A value, a view or a file without a status of its own gets `status`.
 */
export function toResponse(result: unknown, request: AnyRequest, status = 200): Awaitable<HttpResponse> {
  if (!isResponse(result))
    return normalizeBody((request[OWN_RESPONSE] = new HttpResponse(status, result)), request, true);
  if (result === request[OWN_RESPONSE]) return normalizeBody(result, request, false);
  // The app may return the same object to other requests, which must not get what middleware adds for this one.
  const copy = (request[OWN_RESPONSE] = copyOf(result));
  const complete = (result as Incomplete)[COMPLETE];
  if (complete === undefined) return normalizeBody(copy, request, false);
  if (copy.status === 200) copy.status = status;
  return andThen(complete(copy, request), () => normalizeBody(copy, request, true));
}

/** After a hook or a processor has had a response: the one that it returned in its place, or else that same one. */
export function replacedOrSame(
  response: HttpResponse,
  returned: unknown,
  request: AnyRequest,
): Awaitable<HttpResponse> {
  const isReplaced = isResponse(returned) || isHtml(returned) || tagOf(returned ?? {}) === 'Response';
  return isReplaced
    ? toResponse(returned, request, isHtml(returned) ? response.status : 200)
    : toResponse(response, request);
}

/** Like {@link toResponse}, for the result of a handler, which must have one. */
export function handlerResponse(result: unknown, request: AnyRequest): Awaitable<HttpResponse> {
  if (result !== undefined) return toResponse(result, request);
  throw new BothwaysError(
    'E_NO_RESPONSE',
    `The handler of ${request.route?.pattern} (${request.route?.source}) returned nothing. Return a value or a response, ` +
      'such as noContent(). Wrap a handler that writes to ctx or res in fromKoa or fromExpress.',
  );
}

/** `takesStatus` says whether a response that stands in for the body decides the status as well. */
function normalizeBody(response: HttpResponse, request: AnyRequest, takesStatus: boolean): Awaitable<HttpResponse> {
  const { body } = response;
  if (typeof body !== 'object' || body === null) return response;
  const prototype: unknown = Object.getPrototypeOf(body);
  if (prototype === Object.prototype || prototype === Array.prototype) return response;

  if (isResponse(body) || tagOf(body) === 'Response') {
    const inner = isResponse(body) ? body : fromFetch(body as Response);
    return andThen(toResponse(inner, request, response.status), (settled) => nest(response, settled, takesStatus));
  }
  if (body instanceof Error) throw body;
  if (isHtml(body)) {
    response.body = body.toString();
    if (isDefaultForData(response.headers['content-type'])) response.headers['content-type'] = HTML;
  } else if (ArrayBuffer.isView(body)) {
    if (!Buffer.isBuffer(body)) response.body = Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  } else if (body instanceof ArrayBuffer) {
    response.body = Buffer.from(body);
  } else {
    if (body instanceof Blob && body.type) response.headers['content-type'] ??= body.type;
    const stream = toStream(body);
    if (stream) response.body = adopt(asBytes(adopt(stream, request)), request);
  }
  return response;
}

/** A page put in place of JSON, as a processor does with an error, must not keep the type of the JSON. */
function isDefaultForData(contentType: unknown): boolean {
  return contentType === undefined || /[/+]json\b/.test(contentType as string);
}

/** `respond(404, view('missing'))`: the inner response gives the body, and the headers that the outer one lacks. */
function nest(outer: HttpResponse, inner: HttpResponse, takesStatus: boolean): HttpResponse {
  const response = copyOf(outer);
  if (isDefaultForData(response.headers['content-type'])) delete response.headers['content-type'];
  const cookies = [inner.headers['set-cookie'] ?? [], outer.headers['set-cookie'] ?? []].flat();
  response.headers = { ...inner.headers, ...response.headers, ...(cookies.length > 0 && { 'set-cookie': cookies }) };
  response.body = inner.body;
  if ((takesStatus || outer.status === 200) && inner.status !== 200) response.status = inner.status;
  const { flash = [], secureOnHttps = [], view } = inner[EXTRAS] ?? {};
  const extras = extrasOf(response);
  if (flash.length > 0) extras.flash = [...flash, ...(extras.flash ?? [])];
  if (secureOnHttps.length > 0) extras.secureOnHttps = [...secureOnHttps, ...(extras.secureOnHttps ?? [])];
  extras.view = view;
  return response;
}

// By tag, because touching the global Response or ReadableStream makes Node load them.
function tagOf(value: object): unknown {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
}

const HOP_BY_HOP = new Set(['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'set-cookie']);

function fromFetch(fetched: Response): HttpResponse {
  const response = new HttpResponse(fetched.status, fetched.body ?? undefined);
  for (const [name, value] of fetched.headers) if (!HOP_BY_HOP.has(name)) response.headers[name] = value;
  const cookies = fetched.headers.getSetCookie();
  if (cookies.length > 0) response.headers['set-cookie'] = cookies;
  // fetch() has decompressed what it received, but has kept the headers that describe the compressed form.
  if (fetched.url !== '' && fetched.headers.has('content-encoding')) {
    response.header('content-encoding', undefined).header('content-length', undefined);
  }
  return response;
}

function toStream(body: object): Readable | undefined {
  if (body instanceof Readable) return body;
  if (body instanceof Blob) return Readable.fromWeb(body.stream() as ReadableStream);
  if (tagOf(body) === 'ReadableStream') return Readable.fromWeb(body as ReadableStream);
  if (typeof (body as Readable).pipe === 'function') return new Readable().wrap(body as Readable);
  return Symbol.asyncIterator in body
    ? Readable.from(body as AsyncIterable<unknown>, { objectMode: false })
    : undefined;
}

/** Node ends the process if an object is piped to a response. This way it is an error of the stream. */
function asBytes(stream: Readable): Readable {
  return stream.readableObjectMode ? Readable.from(stream, { objectMode: false }) : stream;
}

const adopted = new WeakSet<Readable>();

function adopt(stream: Readable, request: AnyRequest): Readable {
  if (adopted.has(stream)) return stream;
  adopted.add(stream);
  // An error before the stream is piped would end the process. Whoever sends the stream finds it in `errored`.
  stream.on('error', () => {});
  request[EXCHANGE].destroyOnClose(stream);
  return stream;
}

/** The Content-Type of a settled response: its header, or else what its body calls for. */
export function contentTypeOf({ headers, body }: HttpResponse): string | undefined {
  const header = headers['content-type'];
  if (header !== undefined) return String(header);
  if (typeof body === 'string') return TEXT;
  if (body === undefined) return undefined;
  return Buffer.isBuffer(body) || body instanceof Readable ? BYTES : JSON_TYPE;
}

/** The body of a settled response as it goes on the wire. */
export function payloadOf({ body }: HttpResponse): string | Buffer | Readable | undefined {
  if (body === undefined || typeof body === 'string' || Buffer.isBuffer(body) || body instanceof Readable) return body;
  return JSON.stringify(body);
}
