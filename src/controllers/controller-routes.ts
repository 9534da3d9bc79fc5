import type { Source } from '../common/call-site.js';
import { type Class, lineage } from '../common/class.js';
import type { Action } from './invoke.js';
import { type Note, notesOf, type RouteDraft } from './notes.js';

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
  let ofClass: Note[] = [];
  const ofMembers = new Map<string, Note[]>();
  for (const Ancestor of lineage(Controller)) {
    const notes = notesOf(Ancestor);
    ofClass = inherit(
      ofClass,
      notes.filter(({ member }) => member === undefined),
    );
    for (const key of new Set(notes.filter(({ member }) => member !== undefined).map(keyOf))) {
      ofMembers.set(
        key,
        inherit(
          ofMembers.get(key) ?? [],
          notes.filter((note) => keyOf(note) === key),
        ),
      );
    }
  }

  return [...ofMembers.values()].flatMap((ofMember) => {
    const notes = [...ofMember, ...ofClass];
    const prefixes = notes.filter((note) => note.kind === 'prefix').reverse();
    return ofMember.toReversed().flatMap((route) => {
      if (route.kind !== 'route') return [];
      const { methods, pattern, options, member, source } = route;
      const [middleware, without] = [[...(options.middleware ?? [])], [...(options.without ?? [])]];
      const draft = notes.reduce<RouteDraft>(
        (current, note) => (note.kind === 'change' ? (note.change(current) ?? current) : current),
        { ...options, methods: [...methods], pattern, middleware, without },
      );
      return {
        prefixes,
        draft,
        source,
        action: { owner: Controller, method: member!.name, perRequest: !member!.isStatic },
      };
    });
  });
}

function keyOf({ member }: Note): string {
  return member === undefined ? '' : `${member.isStatic ? '::' : '->'}${member.name}`;
}

function inherit(inherited: readonly Note[], own: readonly Note[]): Note[] {
  const isReplaced = ({ kind }: Note) => kind !== 'change' && own.some((note) => note.kind === kind);
  return [...own, ...inherited.filter((note) => !isReplaced(note))];
}
