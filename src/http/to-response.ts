import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { type Awaitable, andThen } from '../common/awaitable.js';
import { BothwaysError } from '../common/errors.js';
import { fromFetch } from './from-fetch.js';
import { isHtml } from './html.js';
import { BYTES, HTML, JSON_TYPE, TEXT } from './media-types.js';
import { type AnyRequest, EXCHANGE, OWN_RESPONSE } from './request.js';
import { cloneResponse, EXTRAS, extrasOf, HttpResponse, isResponse } from './response.js';
import { noteSubstitute } from './substitutes.js';

const COMPLETE = Symbol.for('bothways.complete');
const COMPLETE_ERROR = Symbol.for('bothways.completeError');

/** Finishes a response once the request is known. It receives a copy of the response, which it may mutate. */
type Completion = (response: HttpResponse, request: AnyRequest) => Awaitable<void>;
type Incomplete = HttpResponse & { [COMPLETE]?: Completion };

/**
 * Attaches a callback that `toResponse` runs later with the request. This is why helpers such as `back()` and `file()`
 * need no request argument.
 */
export function withCompletion(response: HttpResponse, complete: Completion): HttpResponse {
  // Non-enumerable, so that copies of the response do not run the callback again.
  return Object.defineProperty(response, COMPLETE, { value: complete });
}

/** Decides, once the request is known, what a thrown error becomes: it resolves to a response, or throws the error. */
type ErrorCompletion = (request: AnyRequest) => Promise<HttpResponse>;

/** Attaches a callback that runs before the error handlers. This is why `invalid()` needs no request argument. */
export function withErrorCompletion<Thrown extends Error>(error: Thrown, complete: ErrorCompletion): Thrown {
  return Object.defineProperty(error, COMPLETE_ERROR, { value: complete });
}

export function errorCompletionOf(error: Error): ErrorCompletion | undefined {
  return (error as { [COMPLETE_ERROR]?: ErrorCompletion })[COMPLETE_ERROR];
}

/**
 * Converts the return value of a handler, middleware or processor into a response whose body is `undefined`, a string,
 * a Buffer, a Node stream or a JSON value. `status` applies to a plain value, view or file that has no status of its
 * own.
 */
export function toResponse(result: unknown, request: AnyRequest, status = 200): Awaitable<HttpResponse> {
  if (!isResponse(result))
    return normalizeBody((request[OWN_RESPONSE] = new HttpResponse(status, result)), request, true);
  if (result === request[OWN_RESPONSE]) return normalizeBody(result, request, false);
  // Work on a copy: the app may return the same object for other requests, which must not see this one's changes.
  const copy = (request[OWN_RESPONSE] = cloneResponse(result));
  const complete = (result as Incomplete)[COMPLETE];
  if (complete === undefined) return normalizeBody(copy, request, false);
  if (copy.status === 200) copy.status = status;
  return andThen(complete(copy, request), () => normalizeBody(copy, request, true));
}

/** Returns the replacement response that a hook or processor returned, or the original if it returned none. */
export function applyReplacement(
  response: HttpResponse,
  returned: unknown,
  request: AnyRequest,
): Awaitable<HttpResponse> {
  const isReplaced = isResponse(returned) || isHtml(returned) || tagOf(returned ?? {}) === 'Response';
  if (!isReplaced || returned === response) return toResponse(response, request);
  noteSubstitute(request[EXCHANGE], response);
  return toResponse(returned, request, isHtml(returned) ? response.status : 200);
}

/** Like {@link toResponse}, but throws `E_NO_RESPONSE` if the handler returned `undefined`. */
export function handlerResponse(result: unknown, request: AnyRequest): Awaitable<HttpResponse> {
  if (result !== undefined) return toResponse(result, request);
  throw new BothwaysError(
    'E_NO_RESPONSE',
    `The handler of ${request.route?.pattern} (${request.route?.source}) returned nothing. ` +
      'Return a value or a response, such as noContent(). ' +
      'Wrap a handler that writes to ctx or res in fromKoa or fromExpress.',
  );
}

/** If the body is itself a response, `useInnerStatus` lets its status override an outer status other than 200. */
function normalizeBody(response: HttpResponse, request: AnyRequest, useInnerStatus: boolean): Awaitable<HttpResponse> {
  const { body } = response;
  if (typeof body !== 'object' || body === null) return response;
  const prototype: unknown = Object.getPrototypeOf(body);
  if (prototype === Object.prototype || prototype === Array.prototype) return response;

  if (isResponse(body) || tagOf(body) === 'Response') {
    const inner = isResponse(body) ? body : fromFetch(body as Response);
    return andThen(toResponse(inner, request, response.status), (normalized) =>
      flattenResponse(response, normalized, useInnerStatus),
    );
  }
  if (body instanceof Error) throw body;
  if (isHtml(body)) {
    response.body = body.toString();
    if (isUnsetOrJson(response.headers['content-type'])) response.headers['content-type'] = HTML;
  } else if (ArrayBuffer.isView(body)) {
    if (!Buffer.isBuffer(body)) response.body = Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  } else if (body instanceof ArrayBuffer) {
    response.body = Buffer.from(body);
  } else {
    if (body instanceof Blob && body.type) response.headers['content-type'] ??= body.type;
    const stream = toStream(body);
    if (stream) response.body = trackStream(asBytes(trackStream(stream, request)), request);
  }
  return response;
}

/**
 * Whether the Content-Type is unset or JSON. Such a type must not survive when the body is replaced, for example when a
 * processor swaps a JSON error for an HTML page.
 */
function isUnsetOrJson(contentType: unknown): boolean {
  return contentType === undefined || /[/+]json\b/.test(contentType as string);
}

/**
 * Flattens a nested response, as in `respond(404, view('missing'))`. The inner response supplies the body, and any
 * headers that the outer response lacks.
 */
function flattenResponse(outer: HttpResponse, inner: HttpResponse, useInnerStatus: boolean): HttpResponse {
  const response = cloneResponse(outer);
  if (isUnsetOrJson(response.headers['content-type'])) delete response.headers['content-type'];
  const cookies = [inner.headers['set-cookie'] ?? [], outer.headers['set-cookie'] ?? []].flat();
  response.headers = { ...inner.headers, ...response.headers, ...(cookies.length > 0 && { 'set-cookie': cookies }) };
  response.body = inner.body;
  if ((useInnerStatus || outer.status === 200) && inner.status !== 200) response.status = inner.status;
  const { flash = [], secureOnHttps = [], view } = inner[EXTRAS] ?? {};
  const extras = extrasOf(response);
  if (flash.length > 0) extras.flash = [...flash, ...(extras.flash ?? [])];
  if (secureOnHttps.length > 0) extras.secureOnHttps = [...secureOnHttps, ...(extras.secureOnHttps ?? [])];
  extras.view = view;
  return response;
}

// Checks use the tag instead of instanceof, because accessing the global Response or ReadableStream makes Node load it.
function tagOf(value: object): unknown {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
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

/** Piping an object to a response crashes the process. Converting to a byte stream turns that into a stream error. */
function asBytes(stream: Readable): Readable {
  return stream.readableObjectMode ? Readable.from(stream, { objectMode: false }) : stream;
}

/** Marks a stream that will be destroyed with its response. A WeakSet would make garbage collection slow. */
const TRACKED = Symbol('tracked');

function trackStream(stream: Readable & { [TRACKED]?: true }, request: AnyRequest): Readable {
  if (stream[TRACKED]) return stream;
  stream[TRACKED] = true;
  // An unhandled error before the stream is piped would crash the process. The sender finds it in `stream.errored`.
  stream.on('error', () => {});
  request[EXCHANGE].destroyOnClose(stream);
  return stream;
}

/** Returns the Content-Type of a response from `toResponse`: its header, or else the default for its body. */
export function contentTypeOf({ headers, body }: HttpResponse): string | undefined {
  const header = headers['content-type'];
  if (header !== undefined) return String(header);
  if (typeof body === 'string') return TEXT;
  if (body === undefined) return undefined;
  return Buffer.isBuffer(body) || body instanceof Readable ? BYTES : JSON_TYPE;
}

/** Returns the body of a response from `toResponse` ready to send, with JSON serialized. */
export function payloadOf({ body }: HttpResponse): string | Buffer | Readable | undefined {
  if (body === undefined || typeof body === 'string' || Buffer.isBuffer(body) || body instanceof Readable) return body;
  return JSON.stringify(body);
}
