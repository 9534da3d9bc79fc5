import { Readable } from 'node:stream';
import { andThen } from '../../common/awaitable.js';
import { invoke } from '../../controllers/invoke.js';
import { HttpError } from '../../http/http-error.js';
import { lookUpType } from '../../http/media-types.js';
import { type HttpRequest, RAW_PARAMS } from '../../http/request.js';
import { cloneResponse, type HttpResponse } from '../../http/response.js';
import { handlerResponse } from '../../http/to-response.js';
import type { RouteOptions } from '../../routing/route-options.js';
import { needsCli } from '../shared/skipped-guards.js';
import type { CompiledRoute } from './compiled-route.js';
import type { Controllers, Target } from './controllers.js';
import { FLOW_CONVENTIONS } from './conventions.js';
import { ObjectPart } from './parts/object-part.js';
import { isIdentity, type RouteValues, routeValueText, setValueAt, valueAt } from './values.js';

/** The handler of every Flow route: it runs the action that the matched values name. */
export function dispatch(controllers: Controllers, route: CompiledRoute, request: HttpRequest): unknown {
  const values = request[RAW_PARAMS];
  const target = controllers.target(values, route.defaults);
  if (target.action === undefined) throw notFound(target);
  if (needsCli(target.action, request)) throw new HttpError(404);
  const result = invoke(target.action, request, FLOW_CONVENTIONS);
  const format = routeValueText(values['@format']);
  if (!format) return result;
  return andThen(result, (value) =>
    andThen(handlerResponse(value, request), (response) => withFormatType(response, format)),
  );
}

function notFound({ controller, controllerName, actionName }: Target): HttpError {
  const problem = controller
    ? `${controller.name} has no ${actionName}.`
    : `${controllerName} is not among the "controllers" of flow().`;
  return new HttpError(404, process.env.NODE_ENV === 'development' ? problem : undefined);
}

/**
 * Sets Content-Type from `@format` on a successful text, Buffer or stream response that lacks one. JSON and `html`
 * responses already have a type.
 */
function withFormatType(response: HttpResponse, format: string): HttpResponse {
  const { status, headers, body } = response;
  const isUntyped = typeof body === 'string' || Buffer.isBuffer(body) || body instanceof Readable;
  if (!isUntyped || status >= 300 || headers['content-type'] !== undefined) return response;
  // The format can come from the URL, so accept only a file extension and never a full media type.
  const type = /^[\w-]+$/.test(format) ? lookUpType(format) : undefined;
  return type === undefined ? response : cloneResponse(response).header('content-type', type);
}

/** Builds the route bindings that replace each `{ __identity }` value with the object it refers to. */
export function objectBindings({ dynamicParts }: CompiledRoute): Pick<RouteOptions, 'bind' | 'defaults'> {
  const parts = dynamicParts.flatMap(({ keys, custom }) =>
    custom instanceof ObjectPart && custom.type.resolve ? { keys, type: custom.type } : [],
  );
  if (parts.length === 0) return {};
  const bindingOf = (name: string) => async (value: unknown) => {
    const values: RouteValues = { [name]: value };
    for (const { keys, type } of parts) {
      const reference = valueAt(values, keys);
      if (!isIdentity(reference)) continue;
      const object = await type.resolve!(routeValueText(reference) ?? '');
      if (object === undefined || object === null) return undefined;
      setValueAt(values, keys, object);
    }
    return values[name];
  };
  // Bindings run only for parameters and defaults. The `a` in `{a.b}` is not a parameter, so give it a default.
  const holders = parts.flatMap(({ keys }) => (keys.length > 1 ? [[keys[0]!, {}] as const] : []));
  return {
    bind: Object.fromEntries(parts.map(({ keys }) => [keys[0]!, bindingOf(keys[0]!)])),
    ...(holders.length > 0 && { defaults: Object.fromEntries(holders) }),
  };
}
