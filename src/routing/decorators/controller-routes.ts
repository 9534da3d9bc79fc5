import type { Source } from '../../common/call-site.js';
import { type Class, lineage } from '../../common/class.js';
import type { Action } from '../../controllers/invoke.js';
import type { Middleware } from '../../http/middleware.js';
import { refersTo } from '../../http/middleware-identity.js';
import { mergeOptions, type RouteOptions } from '../route-options.js';
import { type DecoratorMetadata, type Member, ownMetadataOf, type RouteDraft } from './metadata.js';

export type PrefixMetadata = Extract<DecoratorMetadata, { kind: 'prefix' }>;

/** The decorators that one class puts on itself or on one of its members, innermost first. */
type Level = readonly DecoratorMetadata[];

export interface ControllerRoute {
  /** The `@Prefix` decorators that apply to the route, outermost first. */
  readonly prefixes: readonly PrefixMetadata[];
  readonly draft: RouteDraft;
  readonly action: Action;
  readonly source: Source;
}

/**
 * Returns the routes declared by decorators on a class and its ancestors. A subclass keeps all inherited middleware.
 * Its own `@Prefix` replaces an inherited one, and route decorators on an overriding method replace that method's
 * inherited routes.
 */
export function controllerRoutesOf(Controller: Class): ControllerRoute[] {
  const { ofClass, ofMembers } = inheritedMetadata(Controller);
  return [...ofMembers.values()].flatMap((ofMember) => {
    const levels = [...ofMember, ...ofClass];
    const prefixes = levels
      .flat()
      .filter((entry) => entry.kind === 'prefix')
      .reverse();
    return routesIn(ofMember).map(({ methods, pattern, options, member, source }) => {
      const action = { owner: Controller, method: member!.name, perRequest: !member!.isStatic };
      return { prefixes, source, action, draft: buildDraft(levels, { ...options, methods, pattern }) };
    });
  });
}

/** What decorators make of a route that they did not declare. */
export interface Decoration {
  readonly draft: RouteDraft;
  /** The decorators of the method and of its class, innermost first. */
  readonly decorators: readonly DecoratorMetadata[];
  /** Set if a decorator threw. It may be a guard, so the draft then has middleware that throws the same error. */
  readonly failure?: ErrorOptions;
}

/**
 * Applies the decorators of a method and of its class to a route that reaches the method in another way, such as with
 * `[Class, 'method']`. The result has the middleware of all the method's own routes, and is signed if any of them is.
 * Returns `undefined` if there are no decorators.
 */
export function decorate(
  { owner, method, perRequest }: Action,
  route: Pick<RouteDraft, 'methods' | 'pattern' | 'meta'>,
): Decoration | undefined {
  const isObject = typeof owner !== 'function';
  const Owner: unknown = isObject ? owner.constructor : owner;
  if (typeof Owner !== 'function') return undefined;
  const { ofClass, ofMembers } = inheritedMetadata(Owner as Class);
  const ofMember = ofMembers.get(keyOf({ name: method, isStatic: !isObject && !perRequest })) ?? [];
  const levels = [...ofMember, ...ofClass];
  const decorators = levels.flat();
  if (decorators.length === 0) return undefined;

  const declared = routesIn(ofMember).map(({ options }) => options);
  const { meta, ...address } = route;
  const options: RouteOptions = [...declared, { meta }].reduce(mergeOptions, {});
  if (declared.some(({ signed }) => signed)) options.signed = true;
  const middleware = declared.flatMap((one) => one.middleware ?? []);
  try {
    return { draft: buildDraft(levels, { ...options, ...address, middleware, without: [] }), decorators };
  } catch (cause) {
    const fail = () => Promise.reject(cause as Error);
    return { draft: { ...address, middleware: [fail], without: [] }, decorators, failure: { cause } };
  }
}

function routesIn(levels: readonly Level[]) {
  return levels
    .flat()
    .filter((entry) => entry.kind === 'route')
    .reverse();
}

/**
 * Runs the decorators from the innermost level outwards. As with groups, a level's `without` removes what outer levels
 * add, and never what the same or an inner level adds.
 */
function buildDraft(levels: readonly Level[], route: RouteOptions & Pick<RouteDraft, 'methods' | 'pattern'>) {
  let draft: RouteDraft = {
    ...route,
    methods: [...route.methods],
    middleware: [...(route.middleware ?? [])],
    without: [...(route.without ?? [])],
  };
  // The options of `@Get` count from the level that it stands on, so they remove nothing up to and at that level.
  const routeLevel = levels.findIndex((level) => level.some(({ kind }) => kind === 'route'));
  for (const [index, level] of levels.entries()) {
    const isOption = (one: Middleware) => index <= routeLevel && route.without?.includes(one);
    const inner = { middleware: [...draft.middleware], without: draft.without.filter((one) => !isOption(one)) };
    for (const entry of level) if (entry.kind === 'change') draft = entry.change(draft) ?? draft;
    const { middleware = [], without = [] } = draft as RouteOptions;
    const unwanted = inner.without.filter((one) => without.includes(one));
    const isKept = (one: Middleware) => inner.middleware.includes(one) || !unwanted.some((it) => refersTo(it, one));
    draft = { ...draft, middleware: middleware.filter(isKept), without: [...without] };
  }
  return draft;
}

/** Returns the levels of the class and of each member. A subclass's level comes before those that it inherits. */
function inheritedMetadata(Controller: Class): { ofClass: Level[]; ofMembers: Map<string, Level[]> } {
  const byKey = new Map<string, Level[]>();
  for (const entries of lineage(Controller).map(ownMetadataOf)) {
    for (const key of new Set(entries.map(({ member }) => keyOf(member)))) {
      const own = entries.filter(({ member }) => keyOf(member) === key);
      byKey.set(key, inherit(byKey.get(key) ?? [], own));
    }
  }
  const ofClass = byKey.get('') ?? [];
  byKey.delete('');
  return { ofClass, ofMembers: byKey };
}

function keyOf(member: Member | undefined): string {
  return member === undefined ? '' : `${member.isStatic ? '::' : '->'}${member.name}`;
}

function inherit(inherited: readonly Level[], own: Level): Level[] {
  const isReplaced = ({ kind }: DecoratorMetadata) => kind !== 'change' && own.some((entry) => entry.kind === kind);
  return [own, ...inherited.map((level) => level.filter((entry) => !isReplaced(entry)))];
}
