import type { Source } from '../../common/call-site.js';
import { type BothwaysError, describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';
import { HttpError } from '../../http/http-error.js';
import { redirect } from '../../http/redirects.js';
import { type AnyRequest, CONTEXT, EXCHANGE, type HttpRequest, RAW_PARAMS } from '../../http/request.js';
import type { AnyRoute } from '../../http/route.js';
import { parsePattern } from '../../pattern/parse.js';
import { type Pattern, paramsOf } from '../../pattern/pattern.js';
import { UriTemplate } from '../../uri/template.js';
import type { RouteRecord } from '../table/route-record.js';
import type { Declaration, ScopeDefinition } from '../table/scope-definition.js';
import { declarationOf } from './targets.js';

const LOCATION = /^(?<origin>[a-z][a-z\d+.-]*:\/\/[^/?#]+)?(?<path>(?:\{[^}]*\}|[^?#])*)(?<suffix>.*)$/is;

export interface RedirectSpec {
  /** A path or URL (which may contain parameters), a route, or a route name. */
  readonly target: string | AnyRoute;
  readonly status: number;
  /** The parameters of the redirecting route. */
  readonly available: readonly string[];
  readonly source: Source;
  /** Parses the target's path. Defaults to the native pattern parser. */
  readonly parse?: (path: string) => Pattern;
  /** Overrides how the location is built, for dialects whose redirect targets include their own parameter values. */
  readonly locate?: (request: HttpRequest) => string;
}

/** Builds the handler of a redirect route, which passes the parameters and query string on to the target. */
export function redirectHandlerFields(
  spec: RedirectSpec,
): Pick<Declaration, 'handler' | 'handlerName' | 'redirectsTo'> {
  const { target, status, source } = spec;
  const redirectsTo = typeof target === 'string' ? target : declarationOf(target);
  if (redirectsTo === undefined) {
    throwAt('E_INVALID_REDIRECT', `A redirect leads to a path, a URL or a route, not to ${describe(target)}.`, source);
  }
  // Called only to validate the status at declaration time.
  redirect('/', status);
  const isLocation = typeof target === 'string' && /^(?:\/|[a-z][a-z\d+.-]*:\/\/)/i.test(target);
  const locate = spec.locate ?? (isLocation ? pathLocator(target, spec) : routeLocator(target));

  const handler = (request: HttpRequest) => {
    try {
      return redirect(withQuery(locate(request), request[EXCHANGE].querystring), status);
    } catch (error) {
      // The values came from the client, so one that doesn't fit the target is a 404 rather than a server error.
      throw (error as BothwaysError).code === 'E_URI_VALUE' ? new HttpError(404, undefined, { cause: error }) : error;
    }
  };
  return { handler, redirectsTo, handlerName: `redirect to ${typeof target === 'string' ? target : target.pattern}` };
}

function routeLocator(target: string | AnyRoute): (request: HttpRequest) => string {
  return (request) => request[CONTEXT].link(request, { target, values: request[RAW_PARAMS], dropExtraValues: true });
}

function pathLocator(location: string, { available, source, parse }: RedirectSpec): (request: HttpRequest) => string {
  const { origin, path = '', suffix = '' } = LOCATION.exec(location)!.groups!;
  const pattern = parse ? parse(path || '/') : parsePattern(path, undefined, source);
  const unknown = paramsOf(pattern.parts).find(({ name }) => name !== undefined && !available.includes(name));
  if (unknown) {
    const remedy = available.length > 0 ? `It has ${available.join(', ')}.` : 'It has none.';
    throwAt(
      'E_INVALID_REDIRECT',
      `${location} needs "${unknown.name}", which the route does not have. ${remedy}`,
      source,
    );
  }
  const template = new UriTemplate(pattern);
  return (request) => (origin ?? mountRoot(request)) + template.path(request[RAW_PARAMS]) + suffix;
}

/**
 * Returns the prefix for router-relative paths: the base path, plus the path at which `router` is mounted in the app.
 * `router` defaults to the router that declared the current route.
 */
export function mountRoot(request: AnyRequest, router?: ScopeDefinition): string {
  const lineage = (request.route as RouteRecord | undefined)?.scope.lineage ?? [];
  const mount =
    lineage[lineage.findLastIndex(({ isRouter, definition }) => (router ? definition === router : isRouter)) - 1];
  const mountPath = mount ? new UriTemplate(mount.prefix).path(request[RAW_PARAMS]).replace(/\/$/, '') : '';
  return request[CONTEXT].basePath(request) + mountPath;
}

function withQuery(location: string, query: string): string {
  if (query === '') return location;
  const [, base = '', fragment] = /^([^#]*)(.*)$/s.exec(location)!;
  return `${base}${base.includes('?') ? '&' : '?'}${query}${fragment}`;
}
