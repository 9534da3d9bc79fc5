import { BothwaysError } from '../../common/errors.js';
import { hasConditions } from '../../matching/entry.js';
import { Matcher } from '../../matching/matcher.js';
import { asPrefix, shapeOf } from '../../pattern/pattern.js';
import type { MountedScope } from './mounted-scope.js';
import type { RouteRecord } from './route-record.js';
import type { Declaration, RouteLookup } from './scope-definition.js';

/** A lookup in one of its places, with the routes that it can find there. */
export interface MountedLookup {
  readonly lookup: RouteLookup;
  readonly scope: MountedScope;
  readonly routes: Map<Declaration, RouteRecord>;
}

/** Every route that one router can serve or link to: its own, those of routers mounted in it, and adopted ones. */
export class RouteTable {
  readonly root: MountedScope;
  readonly scopes: MountedScope[] = [];
  readonly lookups: MountedLookup[] = [];
  /** Whether any route lets a POST stand for another method. */
  hasOverrides = false;
  hasVersionedPages = false;
  readonly #routes: RouteRecord[] = [];
  readonly #byName = new Map<string, RouteRecord>();
  readonly #claims = new Map<string, RouteRecord>();
  readonly #byDeclaration = new Map<Declaration, RouteRecord[]>();
  readonly #byOwner = new Map<unknown, RouteRecord[]>();
  readonly #sources: (() => RouteRecord[])[] = [];
  #matcher: Matcher<RouteRecord> | undefined;

  constructor(root: MountedScope) {
    this.root = root;
  }

  /** In the order of their declaration. */
  get routes(): readonly RouteRecord[] {
    this.#catchUp();
    return this.#routes;
  }

  get matcher(): Matcher<RouteRecord> {
    return (this.#matcher ??= new Matcher(
      this.#routes.filter(isMatchable).map(({ entry }) => entry),
      this.root.server.matching,
    ));
  }

  get names(): Iterable<string> {
    return this.#byName.keys();
  }

  named(name: string): RouteRecord | undefined {
    const known = this.#byName.get(name);
    if (known !== undefined) return known;
    this.#catchUp();
    return this.#byName.get(name);
  }

  /** One record for each place in which the declaration appears. */
  recordsOf(declaration: Declaration): readonly RouteRecord[] {
    return this.#byDeclaration.get(declaration) ?? [];
  }

  /** The routes whose handlers are methods of this class. */
  handledBy(owner: unknown): readonly RouteRecord[] {
    return this.#byOwner.get(owner) ?? [];
  }

  /** Throws if a route clashes with the table or with another of the batch. Returns the function that adds them. */
  prepare(routes: readonly RouteRecord[]): () => void {
    const claims = new Map<string, RouteRecord>();
    for (const route of routes) this.#claim(route, claims);
    return () => {
      claims.forEach((route, key) => this.#claims.set(key, route));
      for (const route of routes) this.#add(route);
    };
  }

  /** Follows routes that are declared elsewhere. Each call of `source` gives those that are new. */
  follow(source: () => RouteRecord[]): void {
    this.#sources.push(source);
    this.#catchUp();
  }

  /** Makes each route build its pipeline again, after its middleware or its hooks have changed. */
  invalidate(): void {
    for (const route of this.#routes) route.pipeline = undefined;
  }

  #catchUp(): void {
    for (const source of this.#sources) this.prepare(source())();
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
    let placed = this.lookups.find((known) => known.lookup === lookup && known.scope === scope);
    if (placed === undefined) this.lookups.push((placed = { lookup, scope, routes: new Map() }));
    placed.routes.set(declaration, route);
  }

  /** Takes the keys that no other route may have: one for its name, and one for each method with its shape. */
  #claim(route: RouteRecord, claims: Map<string, RouteRecord>): void {
    const take = (key: string, refusal?: typeof duplicateRoute) => {
      const earlier = this.#claims.get(key) ?? claims.get(key);
      if (earlier && refusal) throw refusal(route, earlier);
      claims.set(key, route);
    };
    if (isMatchable(route)) {
      const shape = this.#shapeOf(route);
      for (const method of route.methods) take(method + shape, duplicateRoute);
    }
    const { naming } = route.declaration;
    if (route.name !== undefined && naming !== 'label')
      take(`@${route.name}`, naming === 'moves' ? undefined : duplicateName);
  }

  /** Two routes of one method and one shape would match exactly the same requests. */
  #shapeOf({ entry, scope }: RouteRecord): string {
    const { pattern } = entry;
    const { caseSensitive = true, strictSlash } = this.root.server.matching;
    const spelt = shapeOf((strictSlash && pattern.source !== '/' ? pattern : asPrefix(pattern)).parts);
    const path = caseSensitive ? spelt : foldText(spelt);
    if (!hasConditions(entry) && pattern.regexp === undefined) return path;
    const host = entry.host && shapeOf(entry.host.pattern.parts).toLowerCase();
    const exclusions = scope.lineage.flatMap(({ definition }) => definition.exclude);
    return [path, pattern.regexp?.toString(), host, entry.scheme, entry.when, ...exclusions].join(' ');
  }
}

function append<Key>(index: Map<Key, RouteRecord[]>, key: Key, route: RouteRecord): void {
  if (index.get(key)?.push(route) === undefined) index.set(key, [route]);
}

function isMatchable({ declaration }: RouteRecord): boolean {
  return declaration.handler !== undefined && declaration.lookup === undefined;
}

/** Lower-cases a shape, but not the regexes in it, where `\d` and `\D` differ. */
function foldText(shape: string): string {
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
