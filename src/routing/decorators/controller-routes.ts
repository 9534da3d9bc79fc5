import type { Source } from '../../common/call-site.js';
import { type Class, isClass, lineage } from '../../common/class.js';
import type { Action } from '../../controllers/invoke.js';
import type { Middleware } from '../../http/middleware.js';
import type { RouteOptions } from '../route-options.js';
import { type Member, type Note, notesOf, type RouteDraft } from './metadata.js';

export type PrefixNote = Extract<Note, { kind: 'prefix' }>;

export interface ControllerRoute {
  /** The outermost first. */
  readonly prefixes: readonly PrefixNote[];
  readonly draft: RouteDraft;
  readonly action: Action;
  readonly source: Source;
}

/**
 * The routes that the decorators of a class and of its ancestors declare. A subclass keeps every guard that it
 * inherits. Its own `@Prefix` replaces an inherited one, and a method with routes of its own replaces that method's.
 */
export function routesOf(Controller: Class): ControllerRoute[] {
  const { ofClass, ofMembers } = inheritedNotes(Controller);
  return [...ofMembers.values()].flatMap((ofMember) => {
    const notes = [...ofMember, ...ofClass];
    const prefixes = notes.filter((note) => note.kind === 'prefix').reverse();
    return ofMember.toReversed().flatMap((route) => {
      if (route.kind !== 'route') return [];
      const { methods, pattern, options, member, source } = route;
      const action = { owner: Controller, method: member!.name, perRequest: !member!.isStatic };
      return { prefixes, source, action, draft: decorated(notes, methods, pattern, options) };
    });
  });
}

/** The middleware that decorators put before a method. It guards the method also in a route that they did not declare. */
export function decoratorMiddlewareOf({ owner, method, perRequest }: Action): Middleware[] {
  if (!isClass(owner)) return [];
  const { ofClass, ofMembers } = inheritedNotes(owner);
  const notes = [...(ofMembers.get(keyOf({ name: method, isStatic: !perRequest })) ?? []), ...ofClass];
  const { middleware, without } = decorated(notes, [], '/', {});
  return middleware.filter((one) => !without.includes(one));
}

function decorated(
  notes: readonly Note[],
  methods: readonly string[],
  pattern: string | RegExp,
  options: RouteOptions,
): RouteDraft {
  const [middleware, without] = [[...(options.middleware ?? [])], [...(options.without ?? [])]];
  return notes.reduce<RouteDraft>((draft, note) => (note.kind === 'change' ? (note.change(draft) ?? draft) : draft), {
    ...options,
    methods: [...methods],
    pattern,
    middleware,
    without,
  });
}

function inheritedNotes(Controller: Class): { ofClass: Note[]; ofMembers: Map<string, Note[]> } {
  const byKey = new Map<string, Note[]>();
  for (const notes of lineage(Controller).map(notesOf)) {
    for (const key of new Set(notes.map(({ member }) => keyOf(member)))) {
      const own = notes.filter(({ member }) => keyOf(member) === key);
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

function inherit(inherited: readonly Note[], own: readonly Note[]): Note[] {
  const isReplaced = ({ kind }: Note) => kind !== 'change' && own.some((note) => note.kind === kind);
  return [...own, ...inherited.filter((note) => !isReplaced(note))];
}
