import { guardOutcome } from '../../http/guard-outcome.js';
import type { Responder, Step } from '../../http/step.js';
import { replacedOrSame, toResponse } from '../../http/to-response.js';
import { ANY, serves } from '../../matching/entry.js';
import { patternMatcher } from '../../matching/matcher.js';
import { decodeLeniently, type Params } from '../../matching/values.js';
import { join, type Pattern } from '../../pattern/pattern.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { RouteRecord } from '../table/route-record.js';
import type { Hook } from '../table/scope-definition.js';
import type { ErrorHandlers } from './error-handlers.js';

type Spellings = readonly string[];

/** The step that runs the `before` and `after` hooks, if any could apply to the route. */
export function hooksStep(route: RouteRecord, errors: ErrorHandlers): Step | undefined {
  const { lineage } = route.scope;
  const before = lineage.flatMap((scope) => applicable(scope.definition.before, scope, route));
  const after = lineage.flatMap((scope) => applicable(scope.definition.after, scope, route));
  if (before.length === 0 && after.length === 0) return undefined;

  const around =
    (next: Responder): Responder =>
    async (request) => {
      const spellings = spellingsOf(request.path);
      for (const { run, match } of before) {
        const params = match(request.method, spellings);
        const stop = guardOutcome(params && (await run(request, params)));
        if (stop !== undefined) return toResponse(stop, request);
      }
      let response = await next(request);
      for (const { run, match } of after) {
        const params = match(request.method, spellings);
        if (params === null) continue;
        response = await replacedOrSame(response, await run(request, response, params), request);
      }
      return response;
    };
  return { wrap: (next) => around(errors.catching(next)) };
}

function applicable<Run>(hooks: readonly Hook<Run>[], scope: MountedScope, route: RouteRecord) {
  return hooks.flatMap((hook) => {
    const { pattern, run } = hook;
    const covers = (method: string) => serves(hook, method);
    if (!route.methods.some((method) => method === ANY || covers(method) || (method === 'GET' && covers('HEAD'))))
      return [];
    const matchPath = generousMatcher(join(scope.prefix, pattern));
    return { run, match: (method: string, spellings: Spellings) => (covers(method) ? matchPath(spellings) : null) };
  });
}

/** A guard must run for every spelling of a path that a handler, or a file system behind it, could take for the same. */
function spellingsOf(path: string): Spellings {
  const bySegment = () =>
    path
      .split('/')
      .map((segment) => decodeLeniently(segment).replace(/[%/]/g, encodeURIComponent))
      .join('/');
  const forms = path.includes('%') ? [path, bySegment(), decodeLeniently(path).replaceAll('%', '%25')] : [path];
  return [...new Set([...forms, ...forms.map((form) => form.toLowerCase())])];
}

function generousMatcher(pattern: Pattern): (spellings: Spellings) => Params | null {
  const regexp = pattern.regexp && new RegExp(pattern.regexp, `${pattern.regexp.flags.replace('i', '')}i`);
  // As written too, because ignoring case makes a negated class or look-ahead match less.
  const [loose, exact] = [{ ...pattern, regexp }, pattern].map((one) => patternMatcher(one, { caseSensitive: false }));
  const match = (path: string) => loose!(path) ?? (regexp ? exact!(path) : null);
  return (spellings) => {
    try {
      for (const path of spellings) {
        const params = match(path) ?? (path.endsWith('/') ? null : match(`${path}/`));
        if (params) return params;
      }
      return null;
    } catch (error) {
      if (error instanceof URIError) return {};
      throw error;
    }
  };
}
