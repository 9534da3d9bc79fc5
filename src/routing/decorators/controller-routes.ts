import type { Source } from '../../common/call-site.js';
import { type Class, isClass, lineage } from '../../common/class.js';
import type { Action } from '../../controllers/invoke.js';
import type { Middleware } from '../../http/middleware.js';
import type { RouteOptions } from '../route-options.js';
import { type DecoratorMetadata, type Member, ownMetadataOf, type RouteDraft } from './metadata.js';

export type PrefixMetadata = Extract<DecoratorMetadata, { kind: 'prefix' }>;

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
    const entries = [...ofMember, ...ofClass];
    const prefixes = entries.filter((entry) => entry.kind === 'prefix').reverse();
    return ofMember.toReversed().flatMap((route) => {
      if (route.kind !== 'route') return [];
      const { methods, pattern, options, member, source } = route;
      const action = { owner: Controller, method: member!.name, perRequest: !member!.isStatic };
      return { prefixes, source, action, draft: buildDraft(entries, methods, pattern, options) };
    });
  });
}

/**
 * Returns the middleware that decorators attach to a method. It must also guard the method when the route is declared
 * another way, such as with `[Class, 'method']`.
 */
export function decoratorMiddlewareOf({ owner, method, perRequest }: Action): Middleware[] {
  if (!isClass(owner)) return [];
  const { ofClass, ofMembers } = inheritedMetadata(owner);
  const entries = [...(ofMembers.get(keyOf({ name: method, isStatic: !perRequest })) ?? []), ...ofClass];
  const { middleware, without } = buildDraft(entries, [], '/', {});
  return middleware.filter((one) => !without.includes(one));
}

function buildDraft(
  entries: readonly DecoratorMetadata[],
  methods: readonly string[],
  pattern: string | RegExp,
  options: RouteOptions,
): RouteDraft {
  const [middleware, without] = [[...(options.middleware ?? [])], [...(options.without ?? [])]];
  return entries.reduce<RouteDraft>(
    (draft, entry) => (entry.kind === 'change' ? (entry.change(draft) ?? draft) : draft),
    {
      ...options,
      methods: [...methods],
      pattern,
      middleware,
      without,
    },
  );
}

function inheritedMetadata(Controller: Class): {
  ofClass: DecoratorMetadata[];
  ofMembers: Map<string, DecoratorMetadata[]>;
} {
  const byKey = new Map<string, DecoratorMetadata[]>();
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

function inherit(inherited: readonly DecoratorMetadata[], own: readonly DecoratorMetadata[]): DecoratorMetadata[] {
  const isReplaced = ({ kind }: DecoratorMetadata) => kind !== 'change' && own.some((entry) => entry.kind === kind);
  return [...own, ...inherited.filter((entry) => !isReplaced(entry))];
}
