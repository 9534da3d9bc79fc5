import type { Source } from '../common/call-site.js';
import { throwAt } from '../common/throw-at.js';
import type { DeclarationWarning } from '../common/warnings.js';
import type { Action } from '../controllers/invoke.js';
import { METHODS } from '../http/methods.js';
import { ANY } from '../matching/entry.js';
import { decorate } from './decorators/controller-routes.js';
import { mergeOptions, type RouteOptions } from './route-options.js';
import type { MountedScope } from './table/mounted-scope.js';
import type { Declaration, Guards } from './table/scope-definition.js';

// A method keeps the guards of its decorators on routes that the decorators did not declare. Decorators only ever add
// guards to such a route: what they exempt their own routes from, this route still inherits.

const NO_GUARDS: Guards = { middleware: [], signed: false };

/** Adds the guards that decorators put on the methods that a route calls. */
export function withDecoratorGuards(declaration: Declaration, scope: MountedScope): Declaration {
  const { methods, action, actions, options } = declaration;
  if (action === undefined) return declaration;
  const guardsOf = (one: Action | undefined, served: readonly string[]) =>
    one ? guardsOfAction(one, served.includes(ANY) ? METHODS : served, declaration, scope) : NO_GUARDS;
  if (actions === undefined) return { ...declaration, options: guarded(options, guardsOf(action, methods)) };

  const guards = new Map(methods.map((method) => [method, guardsOf(actions.get(method), [method])]));
  // HEAD can be answered from the page that GET stored, so it needs the guards of both.
  if (guards.has('HEAD') && guards.has('GET')) guards.set('HEAD', union(guards.get('GET')!, guards.get('HEAD')!));
  const [first = NO_GUARDS, ...others] = guards.values();
  return others.every((other) => isSame(first, other))
    ? { ...declaration, options: guarded(options, first) }
    : { ...declaration, guards };
}

function guardsOfAction(
  action: Action,
  methods: readonly string[],
  { pattern, options: own, source }: Declaration,
  scope: MountedScope,
): Guards {
  const route = { methods: [...methods], pattern: pattern.regexp ?? pattern.source, meta: own.meta };
  const { draft, failure } = decorate(action, route) ?? {};
  if (draft === undefined) return NO_GUARDS;
  const { middleware, signed = false } = draft;
  const { warnings } = scope.definition.settings;

  for (const warning of skippedOptionWarnings(action, draft, mergeOptions(scope.options, own), source))
    warnings.add(warning);
  if (failure) {
    warnings.add({
      code: 'BOTHWAYS_INVALID_GUARD',
      problem: `A decorator of ${action.method}() throws, so this route always fails: ${String(failure.cause)}.`,
      remedy: 'Make the decorator accept a route that lacks the options of @Get, or declare this route with @Get.',
      source,
    });
  }
  if (middleware.every((one) => Object(one) === one)) return { middleware, signed };

  const problem = `A decorator gives ${action.method}() a guard that is not middleware, so this route always fails.`;
  const remedy = 'Pass a function or an HttpMiddleware. If it is undefined, look for a circular import.';
  warnings.add({ code: 'BOTHWAYS_INVALID_GUARD', problem, remedy, source });
  const invalidGuard = () => throwAt('E_INVALID_OPTION', `${problem} ${remedy}`, source);
  return { middleware: [invalidGuard], signed };
}

/**
 * Warns of the decorators' options that keep a request out or a field in, and that the route does not set. They are not
 * copied, because they would change what the route matches or sends, or what a guard that reads `meta` lets in.
 */
export function skippedOptionWarnings(
  { owner, method }: Action,
  decorated: RouteOptions,
  route: RouteOptions,
  source: Source,
): DeclarationWarning[] {
  const options = (['host', 'scheme', 'when', 'validate', 'response'] as const).filter(
    (name) => decorated[name] !== undefined && route[name] === undefined,
  );
  const meta = Object.keys(decorated.meta ?? {}).filter((key) => key !== 'openapi' && !(key in (route.meta ?? {})));
  const skipped = [...options, ...meta.map((key) => `meta.${key}`)].join(', ');
  if (skipped === '') return [];
  const { name } = typeof owner === 'function' ? owner : owner.constructor;
  const problem = `Decorators give ${name}.${method}() options that this route to it does not have: ${skipped}.`;
  const remedy = 'Give this route each option too, or declare it with a decorator and router.controller().';
  return [{ code: 'BOTHWAYS_DECORATOR_OPTION', problem, remedy, source }];
}

function guarded(options: RouteOptions, { middleware, signed }: Guards): RouteOptions {
  return {
    ...options,
    ...(middleware.length > 0 && { middleware: [...middleware, ...(options.middleware ?? [])] }),
    ...(signed && { signed }),
  };
}

function union(a: Guards, b: Guards): Guards {
  return { middleware: [...new Set([...a.middleware, ...b.middleware])], signed: a.signed || b.signed };
}

function isSame(a: Guards, b: Guards): boolean {
  return (
    a.signed === b.signed &&
    a.middleware.length === b.middleware.length &&
    a.middleware.every((one, index) => one === b.middleware[index])
  );
}
