import { guardOutcome } from '../../http/guard-outcome.js';
import type { Responder, Step } from '../../http/step.js';
import { applyReplacement, toResponse } from '../../http/to-response.js';
import { ANY, handlesMethod } from '../../matching/entry.js';
import { patternMatcher } from '../../matching/matcher.js';
import { decodeLeniently, type Params } from '../../matching/values.js';
import { join, type Pattern } from '../../pattern/pattern.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { RouteRecord } from '../table/route-record.js';
import type { Hook } from '../table/scope-definition.js';
import type { ErrorHandlers } from './error-handlers.js';

type PathVariants = readonly string[];

interface CompiledHook<Run> {
  readonly run: Run;
  readonly match: (method: string, variants: PathVariants) => Params | null;
}

/** A matcher takes several kilobytes, so all the routes of a scope share the one of each hook. */
const compiledHooks = new WeakMap<MountedScope, Map<Hook<unknown>, CompiledHook<unknown>>>();

/** The step that runs the `before` and `after` hooks, if any could apply to the route. */
export function hooksStep(route: RouteRecord, errors: ErrorHandlers): Step | undefined {
  const { lineage } = route.scope;
  const before = lineage.flatMap((scope) => applicableHooks(scope.definition.before, scope, route));
  const after = lineage.flatMap((scope) => applicableHooks(scope.definition.after, scope, route));
  if (before.length === 0 && after.length === 0) return undefined;

  const around =
    (next: Responder): Responder =>
    async (request) => {
      const variants = pathVariantsOf(request.path);
      for (const { run, match } of before) {
        const params = match(request.method, variants);
        const stop = guardOutcome(params && (await run(request, params)));
        if (stop !== undefined) return toResponse(stop, request);
      }
      let response = await next(request);
      for (const { run, match } of after) {
        const params = match(request.method, variants);
        if (params === null) continue;
        response = await applyReplacement(response, await run(request, response, params), request);
      }
      return response;
    };
  return { wrap: (next) => around(errors.catching(next)) };
}

function applicableHooks<Run>(hooks: readonly Hook<Run>[], scope: MountedScope, route: RouteRecord) {
  const mayApply = (hook: Hook<Run>) =>
    route.methods.some(
      (method) => method === ANY || handlesMethod(hook, method) || (method === 'GET' && handlesMethod(hook, 'HEAD')),
    );
  return hooks.filter(mayApply).map((hook) => compiled(hook, scope));
}

function compiled<Run>(hook: Hook<Run>, scope: MountedScope): CompiledHook<Run> {
  const ofScope = compiledHooks.get(scope) ?? new Map<Hook<unknown>, CompiledHook<unknown>>();
  compiledHooks.set(scope, ofScope);
  if (!ofScope.has(hook)) {
    const matchPath = lenientMatcher(join(scope.prefix, hook.pattern));
    ofScope.set(hook, {
      run: hook.run,
      match: (method, variants) => (handlesMethod(hook, method) ? matchPath(variants) : null),
    });
  }
  return ofScope.get(hook) as CompiledHook<Run>;
}

/**
 * Returns the raw, percent-decoded and lower-case variants of a path. A guard must run for every variant that a
 * handler, or a file system behind it, could treat as the same path.
 */
function pathVariantsOf(path: string): PathVariants {
  const bySegment = () =>
    path
      .split('/')
      .map((segment) => decodeLeniently(segment).replace(/[%/]/g, encodeURIComponent))
      .join('/');
  const forms = path.includes('%') ? [path, bySegment(), decodeLeniently(path).replaceAll('%', '%25')] : [path];
  return [...new Set([...forms, ...forms.map((form) => form.toLowerCase())])];
}

function lenientMatcher(pattern: Pattern): (variants: PathVariants) => Params | null {
  const regexp = pattern.regexp && new RegExp(pattern.regexp, `${pattern.regexp.flags.replace('i', '')}i`);
  // Also try the original RegExp: with the `i` flag, a negated class or negative lookahead matches fewer paths.
  const [loose, exact] = [{ ...pattern, regexp }, pattern].map((one) => patternMatcher(one, { caseSensitive: false }));
  const match = (path: string) => loose!(path) ?? (regexp ? exact!(path) : null);
  return (variants) => {
    try {
      for (const path of variants) {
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
