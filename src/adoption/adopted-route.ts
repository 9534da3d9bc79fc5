import type { Source } from '../common/call-site.js';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { ANY } from '../matching/entry.js';
import { patternMatcher } from '../matching/matcher.js';
import type { Params } from '../matching/values.js';
import { mergeOptions, type RouteOptions } from '../routing/route-options.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import type { AdoptedRoute } from '../routing/table/scope-definition.js';
import { type Adoption, matchHostRoute, tolerate } from './adoption.js';
import { DECLARED_AT, WITH_CALL } from './hosts/marks.js';
import { type HostFunction, type HostRoute, joinHostPaths, UNKNOWN_PATH } from './hosts/snapshot.js';

/** One call of `router.with()`. */
export interface WithDeclaration {
  readonly options: RouteOptions;
  readonly source: Source;
}

/** A route of the host's, with the options that `router.with()` gives it. */
export class KnownHostRoute implements AdoptedRoute {
  readonly host: HostRoute;
  readonly adoption: Adoption;
  /** The route's `router.with()` middleware, in order. */
  readonly withCalls: readonly WithDeclaration[];
  readonly options: RouteOptions;
  readonly source: Source;
  aliases: readonly RouteRecord[] = [];
  mistake: BothwaysError | undefined;
  linkError: BothwaysError | undefined;
  #matchPattern: ((path: string) => Params | null) | undefined;

  constructor(host: HostRoute, adoption: Adoption) {
    this.host = host;
    this.adoption = adoption;
    this.withCalls = host.handlers.flatMap((run) => withCallIn(run) ?? []);
    this.options = {
      ...this.withCalls.reduce<RouteOptions>((all, { options }) => mergeOptions(all, options), { name: host.name }),
      ...(this.withCalls.length > 1 && {
        middleware: this.withCalls.flatMap(({ options }) => options.middleware ?? []),
      }),
    };
    this.source =
      this.withCalls.at(-1)?.source ?? (host.layer as { [DECLARED_AT]?: Source })[DECLARED_AT] ?? adoption.source;
    const { source, regexp } = joinHostPaths(host.mount.prefix, host.path);
    this.mistake = host.paramNames && unknownBinding(this, source, host.paramNames);
    this.linkError = regexp && noLink(source, this.source);
  }

  /** The function that declares the route's name: a `with()`, or else the host's router. */
  get namedBy(): object {
    return this.withCalls.findLast(({ options }) => options.name !== undefined) ?? this.adoption;
  }

  get handlerName(): string | undefined {
    const last = this.host.handlers.at(-1);
    return last && !withCallIn(last) ? last.name || undefined : undefined;
  }

  get isMiddleware(): boolean {
    return this.host.methods.includes(ANY) && this.host.passesOn === 'likely';
  }

  get middleware(): AdoptedRoute['middleware'] {
    const { handlers } = this.host;
    const first = handlers.findIndex((run) => withCallIn(run) !== undefined);
    const namesOf = (functions: readonly HostFunction[]) =>
      functions.filter((run) => !withCallIn(run)).map(({ name }) => name || '(anonymous)');
    return { before: namesOf(handlers.slice(0, first)), after: namesOf(handlers.slice(first, -1)) };
  }

  /** Matches a path that is relative to the adoption's root, as the host would. May throw a URIError. */
  match(path: string): Params | undefined {
    return matchHostRoute(this.host, path);
  }

  /** The host has one matcher for a whole list of paths. This tells whether a path is meant for this one of them. */
  fitsOwnPath(path: string): boolean {
    const { mount, path: own } = this.host;
    const match = (this.#matchPattern ??= patternMatcher(joinHostPaths(mount.prefix, own), { caseSensitive: false }));
    return Boolean(tolerate(() => match(path)));
  }

  readsBack(path: string, values: Params): boolean {
    const read = this.match(path);
    // The hosts number unnamed parameters in different ways, and Express 5 splits a wildcard into its segments.
    const isSame = ([name, value]: [string, unknown]) =>
      typeof value !== 'string' ||
      /^\d+$/.test(name) ||
      [(read![name] ?? '') as string | string[]].flat().join('/') === value;
    return read === undefined || Object.entries(values).every(isSame);
  }
}

/** Returns the host's side of an adopted route, and `undefined` for any other route. */
export function knownHostRouteOf(route: RouteRecord | undefined): KnownHostRoute | undefined {
  return route?.declaration.adopted as KnownHostRoute | undefined;
}

/** Returns the error for a `bind` whose parameter is not among `names`, if there is such a binding. */
export function unknownBinding(
  { options, source }: WithDeclaration,
  path: string,
  names: readonly string[],
): BothwaysError | undefined {
  const name = Object.keys(options.bind ?? {}).find((one) => !names.includes(one));
  if (name === undefined) return undefined;
  const remedy =
    didYouMean(name, names) ||
    " Bind a parameter of the route's path. An Express router sees those of its mount path only with mergeParams.";
  const message = `${path} has no parameter "${name}".${remedy}\n  Declared at ${source.toString()}`;
  return new BothwaysError('E_UNKNOWN_BINDING', message);
}

function withCallIn(run: HostFunction): WithDeclaration | undefined {
  return (run as { [WITH_CALL]?: WithDeclaration })[WITH_CALL];
}

function noLink(path: string, source: Source): BothwaysError {
  const problem = path.includes(UNKNOWN_PATH)
    ? `Express has not kept the mount path of ${path}, so the route has no URI. Update the "router" package to 2.3, ` +
      'or call router.adopt() on each app and router before anything is mounted in it.'
    : `${path} is a RegExp, or is mounted at one, so it has no URI. Write the path with parameters instead.`;
  return new BothwaysError('E_NO_URI', `${problem}\n  Declared at ${source.toString()}`);
}
