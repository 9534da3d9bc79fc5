import { BothwaysError } from '../common/errors.js';
import { html } from './html.js';
import { HttpError, reasonPhrase } from './http-error.js';
import { expandType, preferredType } from './media-types.js';
import { type AnyRequest, CONTEXT, EXCHANGE } from './request.js';
import { extrasOf, HttpResponse, mergeVary } from './response.js';
import { toResponse, withCompletion } from './to-response.js';

/**
 * An HttpResponse that remembers the type of its body, so that a route's `response` option can check it. Any other
 * HttpResponse can be assigned to it: that is what the second member is for. Neither key exists at runtime.
 */
export type TypedResponse<Status extends number, Body> =
  | (HttpResponse & { readonly '~bodies'?: { [Known in number extends Status ? never : Status]: Body } })
  | (HttpResponse & { readonly '~untyped'?: true });

/**
 * Creates a response with any status. The body can be any value that a handler may return.
 *
 * @throws `E_INVALID_STATUS` if `status` is not an integer from 200 to 599.
 * @example
 * return respond(202, { queued: true });
 */
export function respond<Status extends number, const Body = never>(
  status: Status,
  body?: Body,
): TypedResponse<Status, Body> {
  return new HttpResponse(status, body);
}

/**
 * Creates a 200 OK response. Use it instead of a plain return value to add headers or cookies.
 *
 * @example
 * return ok(flights).header('Cache-Control', 'no-store');
 */
export function ok<const Body = never>(body?: Body): TypedResponse<200, Body> {
  return new HttpResponse(200, body);
}

/**
 * Creates a 201 Created response, with an optional body.
 *
 * @example
 * return created({ id: 7 }).header('Location', '/flights/7');
 */
export function created<const Body = never>(body?: Body): TypedResponse<201, Body> {
  return new HttpResponse(201, body);
}

/** Creates a 204 No Content response. Return it from a handler that has nothing to send. */
export function noContent(): TypedResponse<204, never> {
  return new HttpResponse(204);
}

/**
 * Creates a 404 response. The body defaults to "Not Found". `onError` handlers do not run; throw an HttpError for that.
 *
 * @example
 * return notFound(view('missing'));
 */
export function notFound<const Body = never>(body?: Body): TypedResponse<404, Body> {
  return new HttpResponse(404, body === undefined ? reasonPhrase(404) : body);
}

/**
 * Creates a 500 response. The body defaults to "Internal Server Error". `onError` handlers do not run; throw an
 * HttpError for that.
 */
export function serverError<const Body = never>(body?: Body): TypedResponse<500, Body> {
  return new HttpResponse(500, body === undefined ? reasonPhrase(500) : body);
}

/**
 * Creates an HTML response from a view. The router's `views` option renders it, or else the host's view engine. The
 * request fails with `E_NO_VIEWS` if there is no renderer.
 *
 * @example
 * return view('aircraft/show', { aircraft });
 */
export function view(name: string, data: Readonly<Record<string, unknown>> = {}): HttpResponse {
  return withCompletion(new HttpResponse(), async (response, request) => {
    const rendering = request[CONTEXT].views?.(name, { ...data }, request) ?? request[EXCHANGE].render(name, data);
    const markup = await rendering;
    if (markup === undefined) {
      throw new BothwaysError(
        'E_NO_VIEWS',
        `Nothing rendered the view "${name}". Pass new Router({ views }) a renderer.`,
      );
    }
    response.body = html.raw(String(markup as string));
    extrasOf(response).view = { name, data };
  });
}

/** The alternatives for `negotiate`, keyed by media type or extension. A function is called only if it is chosen. */
export type Offers = Readonly<Record<string, ((request: AnyRequest) => unknown) | NonNullable<unknown> | null>>;

/**
 * Chooses a response by the Accept header, and adds `Vary: Accept`. A client that accepts any type gets the first
 * offer, and a client that accepts none of them gets a 406 (`E_NOT_ACCEPTABLE`).
 *
 * @example
 * return negotiate({ html: () => view('flights', { flights }), json: flights });
 */
export function negotiate(offers: Offers): HttpResponse {
  return withCompletion(new HttpResponse(), async (response, request) => {
    const types = Object.keys(offers);
    const type = preferredType(request.headers, types);
    if (type === false) {
      const message = `This resource is available as ${types.join(', ')}.`;
      throw new HttpError(406, message, { code: 'E_NOT_ACCEPTABLE', headers: { vary: 'Accept' } });
    }
    const offer = offers[type];
    const chosen = await toResponse(typeof offer === 'function' ? await offer(request) : offer, request);
    if (chosen.body !== undefined)
      response.headers['content-type'] ??= chosen.headers['content-type'] ?? expandType(type);
    response.headers.vary = mergeVary(response.headers.vary, chosen.headers.vary, 'Accept');
    response.body = chosen;
  });
}
