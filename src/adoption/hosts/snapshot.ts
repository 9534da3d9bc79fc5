import { METHODS } from '../../http/methods.js';
import { ANY } from '../../matching/entry.js';
import type { Params } from '../../matching/values.js';
import { asPrefix, join, type Pattern, ROOT } from '../../pattern/pattern.js';
import { opaquePattern } from './host-path.js';

/** Shown in place of a mount path that the host has not kept. */
export const UNKNOWN_PATH = '/<unknown>';

/** A middleware or handler of the host. */
export type HostFunction = (...args: never[]) => unknown;

export function codeOf(run: HostFunction): string {
  return Function.prototype.toString.call(run);
}

/** Whether a function can see the argument at a zero-based position. A wrapper often takes any number of them. */
export function takesArgument(run: HostFunction, position: number): boolean {
  return run.length > position || /^[^)]*\([^)]*(?:\.\.\.|=)|\barguments\b/.test(codeOf(run));
}

/** The result of passing a path through a mount: the mount's parameters, and the path that the inner router sees. */
export type MountMatch = { readonly params: Params; readonly rest: string };

/** A position in the host's tree of apps and routers, seen from the app or router that was adopted. */
export class HostMount {
  static readonly TOP = new HostMount(ROOT, (rest) => ({ params: {}, rest }), []);

  /** The full mount path. */
  readonly prefix: Pattern;
  /** Matches a path against every mount on the way here, with the host's own matchers. */
  readonly match: (path: string) => MountMatch | undefined;
  /** The apps and routers on the way here, outermost first. */
  readonly owners: readonly object[];

  private constructor(prefix: Pattern, match: HostMount['match'], owners: readonly object[]) {
    this.prefix = prefix;
    this.match = match;
    this.owners = owners;
  }

  /** The position behind one more mount path. */
  below(path: Pattern, match: HostMount['match']): HostMount {
    const own = asPrefix(path);
    const prefix = own.parts.length === 0 && !own.regexp ? this.prefix : joinHostPaths(this.prefix, own);
    const matchBoth = (whole: string) => {
      const outer = this.match(whole);
      const inner = outer && match(outer.rest);
      return inner && { params: { ...outer.params, ...inner.params }, rest: inner.rest };
    };
    return new HostMount(prefix, matchBoth, this.owners);
  }

  /** The same position, inside an app or router. */
  inside(owner: object): HostMount {
    return new HostMount(this.prefix, this.match, [...this.owners, owner]);
  }
}

/** Like `join`, but the prefix may be a RegExp, behind which a path can only be shown. */
export function joinHostPaths(prefix: Pattern, path: Pattern): Pattern {
  return prefix.regexp ? opaquePattern(prefix.source + (path.source === '/' ? '' : path.source)) : join(prefix, path);
}

/** Whether a route has the list of methods that `all` declares. */
export function hasEveryMethod(methods: readonly string[]): boolean {
  return methods.length >= 7 && METHODS.slice(0, 7).every((method) => methods.includes(method));
}

/** Drops the HEAD that comes with GET, and shortens the list of every method, as `all` declares it, to ANY. */
export function methodsOrAny(methods: readonly string[]): string[] {
  if (hasEveryMethod(methods)) return [ANY];
  return methods.filter((method) => method !== 'HEAD' || !methods.includes('GET'));
}

/** One route of the host, with one path, at one mount. */
export interface HostRoute {
  /** The host's own object for the route. */
  readonly layer: object;
  /** What a request shows of the route that it is on: `req.route` in Express, and the path in @koa/router. */
  readonly key: unknown;
  readonly mount: HostMount;
  /** The path, relative to the mount. */
  readonly path: Pattern;
  readonly methods: readonly string[];
  /** The name that the route has in the host's router. */
  readonly name?: string | undefined;
  /** The route's middleware, followed by its handler. */
  readonly handlers: readonly HostFunction[];
  /** The keys that the host can set in the route's `params`, or `undefined` if they are not all known. */
  readonly paramNames: readonly string[] | undefined;
  /** Where the route stands in the order in which the host tries its routes. Lower is earlier. */
  readonly precedence: number;
  /**
   * Whether the route leaves requests to later routes, as far as its functions show: `likely` if the handler takes
   * `next`, and `unlikely` if only middleware does, which can skip the rest of an Express route.
   */
  readonly passesOn: 'never' | 'unlikely' | 'likely';
  /** Tests a request's host name, if the route is restricted to some. */
  readonly acceptsHost?: ((host: string) => boolean) | undefined;
  /** Matches a path that is relative to the mount. May throw a URIError. */
  readonly match: (path: string) => Params | undefined;
  /** Whether the route is still where and what it was. */
  readonly isUnchanged: () => boolean;
}

/** What one walk over an app or router has found, and the means to tell whether it is still true. */
export class HostSnapshot {
  /** The routes, in declaration order. */
  readonly routes: HostRoute[] = [];
  /** Everything else that is mounted, apart from apps and routers. */
  readonly middleware: { readonly run: HostFunction; readonly mount: HostMount }[] = [];
  /** The mounts that hide what they hold. */
  readonly unreadable: HostMount[] = [];
  readonly #quickChecks: (() => boolean)[] = [];
  readonly #fullChecks: (() => boolean)[] = [];

  /** Whether no router has grown, shrunk or been replaced. The cost does not depend on the number of routes. */
  get seemsCurrent(): boolean {
    for (const check of this.#quickChecks) if (!check()) return false;
    return true;
  }

  /** Whether nothing at all has changed. */
  get isCurrent(): boolean {
    return this.seemsCurrent && this.#fullChecks.every((check) => check());
  }

  /** Makes the snapshot out of date when `read` returns another value. Returns the value. */
  watch<Value>(read: () => Value): Value {
    const value = read();
    this.#quickChecks.push(() => read() === value);
    return value;
  }

  /** Like {@link watch}, for a list of layers that can be edited in place. Returns a copy of the list. */
  watchList<Item>(read: () => readonly Item[]): readonly Item[] {
    const items = [...read()];
    const last = items.at(-1);
    this.#quickChecks.push(() => {
      const current = read();
      return current.length === items.length && current[items.length - 1] === last;
    });
    this.#fullChecks.push(() => read().every((item, index) => item === items[index]));
    return items;
  }

  /** Makes the snapshot out of date when `isUnchanged` fails. Only {@link isCurrent} calls it. */
  watchDetail(isUnchanged: () => boolean): void {
    this.#fullChecks.push(isUnchanged);
  }
}
