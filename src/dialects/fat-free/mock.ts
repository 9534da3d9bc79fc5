import type { Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';
import type { DispatchRequest } from '../../http/memory-exchange.js';
import { ANY } from '../../matching/entry.js';
import type { AnyRouter } from '../../routing/router.js';
import { localUrl } from '../../shell-requests/local-url.js';
import { pairsOf, writeQuery } from '../../uri/query.js';
import { type Aliases, parseAlias } from './aliases.js';
import { splitRouteString } from './route-string.js';

/** The arguments of `mock()`: a request such as `'GET /about'`, and then its fields, headers and body. */
export type MockArguments = [
  request: string,
  fields?: Readonly<Record<string, unknown>> | null,
  headers?: Readonly<Record<string, string>> | null,
  body?: unknown,
];

/** Builds the request for a string such as `GET /log/show?limit=50 [cli]` or `POST @name(a=1)`. */
export function mockRequest(
  [request, fields, given, body]: MockArguments,
  { router, aliases, source }: { router: AnyRouter; aliases: Aliases; source: Source },
): DispatchRequest {
  const { methods, target, when } = splitRouteString(request, source);
  const [method] = methods;
  const alias = parseAlias(target);
  if (methods.length > 1 || method === ANY || !(alias || /^(?:\/|https?:\/\/)/i.test(target))) {
    const remedy = "Write one verb and a path or a @name, as in 'GET /log/show?limit=50 [cli]'.";
    throwAt('E_PATTERN_SYNTAX', `Cannot mock ${describe(request)}. ${remedy}`, source);
  }
  const [url = ''] = (alias ? localUrl(router, aliases.alias(alias)) : target).split('#');
  const encoded = writeQuery(pairsOf(fields ?? {}));
  const inQuery = method === 'GET' || method === 'HEAD';
  const form = inQuery || body != null || encoded === '' ? undefined : encoded;
  return {
    method,
    url: inQuery && encoded ? `${url}${url.includes('?') ? '&' : '?'}${encoded}` : url,
    headers: {
      ...(when === 'ajax' && { 'x-requested-with': 'XMLHttpRequest' }),
      ...(form && { 'content-type': 'application/x-www-form-urlencoded' }),
      ...given,
    },
    body: body ?? form,
    cli: when === 'cli',
  };
}
