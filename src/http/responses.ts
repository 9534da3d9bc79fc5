import { BothwaysError } from '../common/errors.js';
import { html } from './html.js';
import { HttpError, reasonOf } from './http-error.js';
import { expandType, preferredType } from './media-types.js';
import { type AnyRequest, CONTEXT, EXCHANGE } from './request.js';
import { extrasOf, HttpResponse, mergeVary } from './response.js';
import { toResponse, withCompletion } from './to-response.js';

/** A response with any status. The body is anything that a handler may return. */
export function respond(status: number, body?: unknown): HttpResponse {
  return new HttpResponse(status, body);
}

/** 200. */
export function ok(body?: unknown): HttpResponse {
  return new HttpResponse(200, body);
}

/** 201. */
export function created(body?: unknown): HttpResponse {
  return new HttpResponse(201, body);
}

/** 204. */
export function noContent(): HttpResponse {
  return new HttpResponse(204);
}

/** 404, with a body of your own. To go through `onError`, throw an HttpError instead. */
export function notFound(body: unknown = reasonOf(404)): HttpResponse {
  return new HttpResponse(404, body);
}

/** 500, with a body of your own. */
export function serverError(body: unknown = reasonOf(500)): HttpResponse {
  return new HttpResponse(500, body);
}

/**
 * A page, rendered by the router's `views` option or else by the host's engine.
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

/** What to answer with, by media type or extension. A function is called only if it is chosen. */
export type Offers = Readonly<Record<string, ((request: AnyRequest) => unknown) | NonNullable<unknown> | null>>;

/**
 * Picks an answer by the Accept header: the first if the client takes anything, 406 if it takes none of them.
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
