import type { Source } from '../../common/call-site.js';
import type { Class } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import type { Middleware } from '../../http/middleware.js';
import type { RouteOptions } from '../route-options.js';

// Polyfill Symbol.metadata. Node lacks it, and without it compiled decorators get no `context.metadata`.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** A controller route that is not yet registered, as passed to a `routeDecorator()` callback. */
export interface RouteDraft extends RouteOptions {
  /** The route's HTTP methods. */
  methods: string[];
  /** The route's own pattern, without any prefix. */
  pattern: string | RegExp;
  /** The middleware added so far, by the route's options and by inner decorators. */
  middleware: Middleware[];
  /** The middleware excluded so far, by the route's options and by inner decorators. */
  without: Middleware[];
}

export interface Member {
  readonly name: string;
  readonly isStatic: boolean;
}

/** The metadata that one decorator recorded for a class or one of its members. */
export type DecoratorMetadata = { readonly member: Member | undefined; readonly source: Source } & DecoratorData;

export type DecoratorData =
  | {
      readonly kind: 'route';
      readonly methods: string[];
      readonly pattern: string | RegExp;
      readonly options: RouteOptions;
    }
  | { readonly kind: 'prefix'; readonly prefix: string; readonly exclude: readonly string[] | undefined }
  | { readonly kind: 'change'; readonly change: (route: RouteDraft) => RouteDraft | void }
  | { readonly kind: 'skip' };

const METADATA = Symbol.for('bothways.notes');

type MetadataHolder = { [METADATA]?: DecoratorMetadata[] };

/** The class or member being decorated, normalized across standard decorators and `experimentalDecorators`. */
export interface DecoratedElement {
  readonly kind: string;
  readonly member: Member | undefined;
  /** The object that stores the metadata: `context.metadata`, or the class itself under `experimentalDecorators`. */
  readonly holder: MetadataHolder;
}

export function decoratedElementOf(target: unknown, context: unknown, descriptor?: unknown): DecoratedElement {
  if (typeof context === 'object' && context !== null) {
    const { kind, name, metadata, ...flags } = context as ClassMemberDecoratorContext;
    if (metadata === undefined) {
      throw new BothwaysError('E_DECORATOR', 'Decorators need metadata. Compile with TypeScript 5.2 or later.');
    }
    if (flags.private)
      throw new BothwaysError('E_DECORATOR', `${String(name)} is private, so the router cannot reach it.`);
    const member = (kind as string) === 'class' ? undefined : { name: name as string, isStatic: flags.static };
    return { kind, member, holder: metadata };
  }
  if (context === undefined) return { kind: 'class', member: undefined, holder: target as MetadataHolder };
  const isStatic = typeof target === 'function';
  const kind = typeof (descriptor as PropertyDescriptor | undefined)?.value === 'function' ? 'method' : 'field';
  return {
    kind,
    member: { name: context as string, isStatic },
    holder: (isStatic ? target : (target as object).constructor) as MetadataHolder,
  };
}

export function addMetadata({ holder, member }: DecoratedElement, data: DecoratorData, source: Source): void {
  if (!Object.hasOwn(holder, METADATA)) Object.defineProperty(holder, METADATA, { value: [] });
  holder[METADATA]!.push({ ...data, member, source });
}

/** Returns a class's own (not inherited) decorator metadata, in the order the decorators ran: bottom to top. */
export function ownMetadataOf(Class: Class): DecoratorMetadata[] {
  const own = (holder: object | null | undefined, key: symbol) =>
    holder && Object.hasOwn(holder, key) ? (holder as Record<symbol, unknown>)[key] : undefined;
  return (own(Class, METADATA) ?? own(own(Class, Symbol.metadata) as object, METADATA) ?? []) as DecoratorMetadata[];
}
