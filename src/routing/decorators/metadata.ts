import type { Source } from '../../common/call-site.js';
import type { Class } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import type { Middleware } from '../../http/middleware.js';
import type { RouteOptions } from '../route-options.js';

// Node has no Symbol.metadata yet, and without it compiled decorators get no `context.metadata`.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** A route of a controller before it is registered, as a route decorator gets it. */
export interface RouteDraft extends RouteOptions {
  methods: string[];
  pattern: string | RegExp;
  middleware: Middleware[];
  without: Middleware[];
}

export interface Member {
  readonly name: string;
  readonly isStatic: boolean;
}

/** What one decorator said about a class, or about one of its members. */
export type Note = { readonly member: Member | undefined; readonly source: Source } & Remark;

export type Remark =
  | {
      readonly kind: 'route';
      readonly methods: string[];
      readonly pattern: string | RegExp;
      readonly options: RouteOptions;
    }
  | { readonly kind: 'prefix'; readonly prefix: string; readonly exclude: readonly string[] | undefined }
  | { readonly kind: 'change'; readonly change: (route: RouteDraft) => RouteDraft | void }
  | { readonly kind: 'skip' };

const NOTES = Symbol.for('bothways.notes');

type Holder = { [NOTES]?: Note[] };

/** Where a decorator stands, whether it was called the standard way or under `experimentalDecorators`. */
export interface Position {
  readonly kind: string;
  readonly member: Member | undefined;
  /** What keeps the notes: the class's metadata, or in the legacy way the class itself. */
  readonly holder: Holder;
}

export function positionOf(target: unknown, context: unknown, descriptor?: unknown): Position {
  if (typeof context === 'object' && context !== null) {
    const { kind, name, metadata, ...traits } = context as ClassMemberDecoratorContext;
    if (metadata === undefined) {
      throw new BothwaysError('E_DECORATOR', 'Decorators need metadata. Compile with TypeScript 5.2 or later.');
    }
    if (traits.private)
      throw new BothwaysError('E_DECORATOR', `${String(name)} is private, so the router cannot reach it.`);
    const member = (kind as string) === 'class' ? undefined : { name: name as string, isStatic: traits.static };
    return { kind, member, holder: metadata };
  }
  if (context === undefined) return { kind: 'class', member: undefined, holder: target as Holder };
  const isStatic = typeof target === 'function';
  const kind = typeof (descriptor as PropertyDescriptor | undefined)?.value === 'function' ? 'method' : 'field';
  return {
    kind,
    member: { name: context as string, isStatic },
    holder: (isStatic ? target : (target as object).constructor) as Holder,
  };
}

export function addNote({ holder, member }: Position, remark: Remark, source: Source): void {
  if (!Object.hasOwn(holder, NOTES)) Object.defineProperty(holder, NOTES, { value: [] });
  holder[NOTES]!.push({ ...remark, member, source });
}

/** The notes of this very class, not of its ancestors, in the order in which its decorators ran: bottom to top. */
export function notesOf(Class: Class): Note[] {
  const own = (holder: object | null | undefined, key: symbol) =>
    holder && Object.hasOwn(holder, key) ? (holder as Record<symbol, unknown>)[key] : undefined;
  return (own(Class, NOTES) ?? own(own(Class, Symbol.metadata) as object, NOTES) ?? []) as Note[];
}
