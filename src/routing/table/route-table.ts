import type { Source } from '../../common/call-site.js';
import { BothwaysError } from '../../common/errors.js';
import { hasConditions } from '../../matching/entry.js';
import { Matcher } from '../../matching/matcher.js';
import { asPrefix, shapeOf } from '../../pattern/pattern.js';
import type { AdoptedRoutes } from './adopted.js';
import type { MountedScope } from './mounted-scope.js';
import type { RouteRecord } from './route-record.js';
import type { Declaration, RouteLookup } from './scope-definition.js';

/** A RouteLookup in one MountedScope, with the routes that it can return there. */
export interface MountedLookup {
  readonly lookup: RouteLookup;
  readonly scope: MountedScope;
  readonly routes: Map<Declaration, RouteRecord>;
}

/** Every route that one router can serve or link to: its own, those of routers mounted in it, and adopted ones. */
export class RouteTable {
  readonly root: MountedScope;
  scopes: MountedScope[] = [];
  lookups: MountedLookup[] = [];
  /** Whether any route allows method override. */
  hasOverrides = false;
  hasVersionedPages = false;
  /** Set by the first `adopt()`. */
  adopted: AdoptedRoutes | undefined;
  /** The names that `router.with()` has given, whether or not their routes are adopted, and where it gave them. */
  readonly hostRouteNames = new Map<string, Source>();
  #routes: RouteRecord[] = [];
  readonly #byName = new Map<string, RouteRecord>();
  readonly #reservedKeys = new Map<string, RouteRecord>();
  readonly #byDeclaration = new Map<Declaration, RouteRecord[]>();
  readonly #byOwner = new Map<unknown, RouteRecord[]>();
  readonly #removedWith = new WeakMap<RouteRecord, RouteTable>();
  readonly #cachedRemovals = new Map<string, number>();
  #matcher: Matcher<RouteRecord> | undefined;

  constructor(root: MountedScope) {
    this.root = root;
  }

  /** All routes, in declaration order. */
  get routes(): readonly RouteRecord[] {
    this.adopted?.refresh();
    return this.#routes;
  }

  get matcher(): Matcher<RouteRecord> {
    return (this.#matcher ??= new Matcher(
      this.#routes.filter(isMatchable).map(({ entry }) => entry),
      this.root.rootSettings.matching,
    ));
  }

  get names(): Iterable<string> {
    return this.#byName.keys();
  }

  named(name: string): RouteRecord | undefined {
    const known = this.#byName.get(name);
    if (this.adopted === undefined || (known && !known.declaration.adopted)) return known;
    this.adopted.refresh(known);
    return this.#byName.get(name);
  }

  /** Like {@link named}, but does not look for changes in the adopted routes. */
  holderOf(name: string): RouteRecord | undefined {
    return this.#byName.get(name);
  }

  /** Returns one record for each MountedScope that contains the declaration. */
  recordsOf(declaration: Declaration): readonly RouteRecord[] {
    return this.#byDeclaration.get(declaration) ?? [];
  }

  /** The routes whose handlers are methods of this class. */
  handledBy(owner: unknown): readonly RouteRecord[] {
    return this.#byOwner.get(owner) ?? [];
  }

  /**
   * Checks a batch of routes for duplicates, in the table or within the batch, and throws if it finds one. Returns a
   * function that commits the batch.
   */
  prepare(routes: readonly RouteRecord[]): () => void {
    // An adopted route may have been removed, which frees its name.
    const wantsAdoptedName = ({ name = '', declaration }: RouteRecord) =>
      !declaration.adopted && this.#byName.get(name)?.declaration.adopted;
    if (this.adopted && routes.some(wantsAdoptedName)) this.adopted.refresh();
    const pendingKeys = new Map<string, RouteRecord>();
    for (const route of routes) this.#reserveKeys(route, pendingKeys);
    return () => {
      pendingKeys.forEach((route, key) => this.#reservedKeys.set(key, route));
      for (const route of routes) this.#add(route);
    };
  }

  /** Removes the routes that pass the test, and frees their names and patterns. */
  removeRoutes(isRemoved: (route: RouteRecord) => boolean): void {
    const removed = new Set(this.#routes.filter(isRemoved));
    if (removed.size === 0) return;
    this.#routes = this.#routes.filter((route) => !removed.has(route));
    this.#matcher = undefined;
    for (const index of [this.#byName, this.#reservedKeys]) {
      for (const [key, route] of index) if (removed.has(route)) index.delete(key);
    }
    const removedRoutes = new RouteTable(this.root);
    for (const route of removed) {
      discard(this.#byDeclaration, route.declaration, route);
      discard(this.#byOwner, route.declaration.action?.owner, route);
      removedRoutes.#add(route);
      this.#removedWith.set(route, removedRoutes);
      if (route.options.cache) this.#cachedRemovals.set(route.pattern, this.cachedRemovalsOf(route.pattern) + 1);
    }
  }

  /** Removes a scope with all the scopes and routes inside it. */
  removeScope(removed: MountedScope): void {
    const isInside = ({ lineage }: MountedScope) => lineage.includes(removed);
    // These are new lists, because a request that is waiting for a lookup may be iterating over the old one.
    this.scopes = this.scopes.filter((scope) => !isInside(scope));
    this.lookups = this.lookups.filter(({ scope }) => !isInside(scope));
    this.removeRoutes(({ scope }) => isInside(scope));
  }

  /** For a removed route, the routes that were removed along with it. Its running requests may still link to them. */
  removedWith(route: RouteRecord): RouteTable | undefined {
    return this.#removedWith.get(route);
  }

  /** How many cached routes with this pattern have been removed. The next one must not get their pages. */
  cachedRemovalsOf(pattern: string): number {
    return this.#cachedRemovals.get(pattern) ?? 0;
  }

  /** Drops every route's cached pipeline. Call it after middleware or hooks change. */
  invalidate(): void {
    for (const route of this.#routes) route.pipeline = undefined;
  }

  #add(route: RouteRecord): void {
    const { declaration, scope } = route;
    this.#routes.push(route);
    if (route.name !== undefined && declaration.naming !== 'label') this.#byName.set(route.name, route);
    append(this.#byDeclaration, declaration, route);
    const owner = declaration.action?.owner;
    if (owner) append(this.#byOwner, owner, route);
    this.hasOverrides ||= route.allowsOverride;
    this.hasVersionedPages ||= route.hasVersionedPages;
    if (isMatchable(route)) this.#matcher = undefined;

    const { lookup } = declaration;
    if (lookup === undefined) return;
    let mounted = this.lookups.find((known) => known.lookup === lookup && known.scope === scope);
    if (mounted === undefined) this.lookups.push((mounted = { lookup, scope, routes: new Map() }));
    mounted.routes.set(declaration, route);
  }

  /** Reserves a route's unique keys: one for its name, and one for each combination of method and shape. */
  #reserveKeys(route: RouteRecord, pendingKeys: Map<string, RouteRecord>): void {
    const reserve = (key: string, duplicateError?: typeof duplicateRoute) => {
      const earlier = this.#reservedKeys.get(key) ?? pendingKeys.get(key);
      if (earlier && duplicateError) throw duplicateError(route, earlier);
      pendingKeys.set(key, route);
    };
    if (isMatchable(route)) {
      const shape = this.#shapeOf(route);
      for (const method of route.methods) reserve(method + shape, duplicateRoute);
    }
    const { naming } = route.declaration;
    if (route.name !== undefined && naming !== 'label')
      reserve(`@${route.name}`, naming === 'override' ? undefined : duplicateName);
  }

  /** Returns a key for duplicate detection. Routes with the same method and shape match exactly the same requests. */
  #shapeOf({ entry, scope }: RouteRecord): string {
    const { pattern } = entry;
    const { caseSensitive = true, strictSlash } = this.root.rootSettings.matching;
    const exactShape = shapeOf((strictSlash && pattern.source !== '/' ? pattern : asPrefix(pattern)).parts);
    const path = caseSensitive ? exactShape : lowerCaseLiterals(exactShape);
    if (!hasConditions(entry) && pattern.regexp === undefined) return path;
    const host = entry.host && shapeOf(entry.host.pattern.parts).toLowerCase();
    const exclusions = scope.lineage.flatMap(({ definition }) => definition.exclude);
    return [path, pattern.regexp?.toString(), host, entry.scheme, entry.when, ...exclusions].join(' ');
  }
}

/** Adds a route to its list in an index. */
export function append<Key>(index: Map<Key, RouteRecord[]>, key: Key, route: RouteRecord): void {
  if (index.get(key)?.push(route) === undefined) index.set(key, [route]);
}

function discard<Key>(index: Map<Key, RouteRecord[]>, key: Key, route: RouteRecord): void {
  const rest = index.get(key)?.filter((other) => other !== route);
  if (rest?.length) index.set(key, rest);
  else index.delete(key);
}

function isMatchable({ declaration }: RouteRecord): boolean {
  return declaration.handler !== undefined && declaration.lookup === undefined;
}

/** Lower-cases the literal text of a shape. Regexes are left alone, because `\d` and `\D` differ. */
function lowerCaseLiterals(shape: string): string {
  return shape.replace(/(?<=^|\})[^{]+/g, (literal) => literal.toLowerCase());
}

function duplicateRoute(route: RouteRecord, earlier: RouteRecord): BothwaysError {
  return new BothwaysError(
    'E_DUPLICATE_ROUTE',
    `Duplicate route: these match the same requests.\n  ${earlier.toString()}\n  ${route.toString()}\n` +
      '  Remove one, or tell them apart by a constraint, a host, a scheme or "when".',
  );
}

function duplicateName(route: RouteRecord, earlier: RouteRecord): BothwaysError {
  return new BothwaysError(
    'E_DUPLICATE_NAME',
    `Duplicate route name "${route.name}".\n  ${earlier.toString()}\n  ${route.toString()}\n` +
      '  Rename one, or give its group or mount a "name" prefix.',
  );
}
