import { redirect } from '../../http/redirects.js';
import { CONTEXT, EXCHANGE } from '../../http/request.js';
import type { Step } from '../../http/step.js';
import { endsWithSlash, paramsOf } from '../../pattern/pattern.js';
import type { RouteRecord } from '../table/route-record.js';

/** The step for `trailingSlash: 'redirect'`. It adds or removes the trailing slash to match the route's pattern. */
export function trailingSlashStep({ scope, declaration, entry: { pattern } }: RouteRecord): Step | undefined {
  if (scope.rootSettings.options.trailingSlash !== 'redirect' || declaration.handler === undefined) return undefined;
  if (pattern.regexp || paramsOf(pattern.parts).at(-1)?.mayBeEmpty) return undefined;
  const slash = endsWithSlash(pattern.parts) ? '/' : '';
  return {
    wrap: (next) => (request) => {
      const { path } = request;
      const { querystring } = request[EXCHANGE];
      const bare = path.replace(/\/$/, '');
      // Avoid an open redirect: browsers treat "//host" and "/\host" as another site.
      if (bare === '' || path === bare + slash || /^\/[/\\]|\/$/.test(bare)) return next(request);
      const location = request[CONTEXT].basePath(request) + bare + slash + (querystring && `?${querystring}`);
      return redirect(location, request.method === 'GET' || request.method === 'HEAD' ? 301 : 308);
    },
  };
}
