import type { Source } from '../common/call-site.js';
import type { Exchange } from '../http/exchange.js';
import type { AnyRequest } from '../http/request.js';
import { ANY, handlesMethod } from '../matching/entry.js';
import { literalTextOf } from '../pattern/pattern.js';
import { SCOPE_NODE } from '../routing/group.js';
import { type AnyRouter, coreOf } from '../routing/router.js';
import type { AdoptedRoutes } from '../routing/table/adopted.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { append, type RouteTable } from '../routing/table/route-table.js';
import { UriTemplate } from '../uri/template.js';
import { KnownHostRoute, knownHostRouteOf } from './adopted-route.js';
import { type Adoptable, Adoption, matchHostRoute, tolerate } from './adoption.js';
import { OWNER } from './hosts/marks.js';
import { isLiteral, Precedence, takesSignedLink } from './precedence.js';
import { addRecords } from './records.js';

/** Makes the routes of an app or router known to `router`. Throws the first mistake in their declarations. */
export function adoptRoutes(router: AnyRouter, target: Adoptable, source: Source): Adoption {
  const { table } = coreOf(router);
  const adoption = ((table.adopted ??= new Adoptions(table)) as Adoptions).add(target, source);
  if (!Object.hasOwn(target, OWNER)) Reflect.defineProperty(target, OWNER, { value: router });
  router[SCOPE_NODE].warnOfUnsharedRoutes(source);
  return adoption;
}

export function adoptionsOf(table: RouteTable): Adoptions | undefined {
  return table.adopted as Adoptions | undefined;
}

/**
 * Everything that one router has adopted. The hosts announce no changes, so each use first checks the latest snapshots,
 * and replaces the adopted records in the table if they are out of date.
 */
export class Adoptions implements AdoptedRoutes {
  readonly #table: RouteTable;
  #adoptions: readonly Adoption[] = [];
  /** The records of each adoption, in the order in which the host tries them. */
  #records = new Map<Adoption, RouteRecord[]>();
  #recordsByKey = new Map<unknown, RouteRecord[]>();
  #precedence: (readonly [Adoption, Precedence])[] | undefined;

  constructor(table: RouteTable) {
    this.#table = table;
  }

  /** The adopted records, adoption by adoption, in the order in which the host tries them. */
  get records(): RouteRecord[] {
    return [...this.#records.values()].flat();
  }

  add(target: Adoptable, source: Source): Adoption {
    const before = this.#adoptions;
    const adoption = before.find((known) => known.target === target) ?? new Adoption(target, source);
    this.#adoptions = [...new Set([...before, adoption])];
    adoption.update(this.#table);
    // An app may adopt hundreds of routers one by one, so the records of the others are kept where that is possible.
    const inner = new Set(adoption.innerOwners);
    const overlaps = (other: Adoption) =>
      other === adoption || inner.has(other.owner) || other.innerOwners.includes(adoption.owner);
    if (!before.some(overlaps) && this.#addRecordsOf([adoption]).length === 0) return adoption;
    const [mistake] = this.#update();
    if (mistake === undefined) return adoption;
    this.#adoptions = before;
    this.#update();
    throw mistake;
  }

  refresh(route?: RouteRecord): void {
    const isCurrent = route
      ? this.#seemsCurrent && knownHostRouteOf(route)!.host.isUnchanged()
      : this.#adoptions.every(({ snapshot }) => snapshot.isCurrent);
    if (!isCurrent) this.#updateAndWarn();
  }

  /** The records of the host's routes that have this `key`. */
  recordsAt(key: unknown): readonly RouteRecord[] {
    if (!this.#seemsCurrent) this.#updateAndWarn();
    return this.#recordsByKey.get(key) ?? [];
  }

  aliasesOf(route: RouteRecord): readonly RouteRecord[] {
    return knownHostRouteOf(route)?.aliases ?? [];
  }

  basePathOf(route: RouteRecord, usual: string, request: AnyRequest | undefined): string {
    const isConfigured = this.#table.root.rootSettings.basePath !== '';
    const to = knownHostRouteOf(route)?.adoption;
    const from = knownHostRouteOf(request?.route as RouteRecord | undefined)?.adoption;
    // Unless it is configured, `usual` leads to the root of `from`, or to our router in a request to another route.
    if (to === undefined) return from && !isConfigured ? usual + ownMountPath(from, request!.path) : usual;
    if (isConfigured) return to.rootBehind(usual) ?? usual;
    if (from === to) return usual;
    return (from ? undefined : to.rootBehind(usual)) ?? (to.isApp ? '' : usual);
  }

  outranks(route: RouteRecord, method: string, exchange: Pick<Exchange, 'mountPath' | 'path' | 'host'>): boolean {
    if (isLiteral(route)) return false;
    if (!this.#seemsCurrent) this.#updateAndWarn();
    this.#precedence ??= [...this.#records].map(([adoption, records]) => [adoption, new Precedence(records)]);
    const { mountPath: ownBase, path } = exchange;
    return this.#precedence.some(([adoption, precedence]) => {
      const root = ownBase && (adoption.rootBehind(ownBase) ?? (adoption.isApp ? '' : ownBase));
      const mountPath = ownBase.slice(root.length);
      const better = knownHostRouteOf(precedence.betterThan(route, method, mountPath, path));
      if (!better?.host.isUnchanged() || better.host.acceptsHost?.(exchange.host) === false) return false;
      return tolerate(() => better.match(mountPath + path)) !== undefined;
    });
  }

  takerOf(route: RouteRecord, path: string): RouteRecord | undefined {
    const own = knownHostRouteOf(route)?.adoption;
    for (const [adoption, records] of this.#records) {
      if (own !== undefined && own !== adoption) continue;
      const whole = own ? path : literalTextOf(adoption.ownMounts[0]?.prefix.parts ?? []) + path;
      const isTaker = (other: RouteRecord) =>
        tolerate(() => knownHostRouteOf(other)!.match(whole)) && takesSignedLink(other, route);
      const taker = records.find(isTaker);
      if (taker) return taker;
    }
    return undefined;
  }

  /** The methods of an adoption's routes at the request's path. Empty if one of them is for the request's method. */
  otherMethodsAt(adoption: Adoption, { method, mountPath, path }: Exchange): string[] {
    this.refresh();
    const routes = adoption.routes.filter((route) => {
      // The routes of an Express sub-app have paths that start at the top app.
      const whole = route.mount.owners[0] === adoption.owner ? path : mountPath + path;
      return !route.methods.includes(ANY) && tolerate(() => matchHostRoute(route, whole));
    });
    return routes.some((route) => handlesMethod(route, method)) ? [] : routes.flatMap(({ methods }) => methods);
  }

  get #seemsCurrent(): boolean {
    for (const { snapshot } of this.#adoptions) if (!snapshot.seemsCurrent) return false;
    return true;
  }

  /** This can happen in any request, which must not fail because of a mistake in some other route. */
  #updateAndWarn(): void {
    for (const { message } of this.#update()) {
      const [, problem = message, source = ''] = /^(.*)\n {2}Declared at (.*)$/s.exec(message) ?? [];
      this.#warn('BOTHWAYS_ADOPTED_ROUTE', problem, 'Until then, list() throws.', source || this.#adoptions[0]!.source);
    }
  }

  /** Replaces the adopted records, and returns the mistakes in them. */
  #update(): Error[] {
    const table = this.#table;
    for (const adoption of this.#adoptions) if (!adoption.snapshot.isCurrent) adoption.update(table);
    const inner = new Set(this.#adoptions.flatMap(({ innerOwners }) => innerOwners));
    table.removeRoutes(({ declaration }) => declaration.adopted !== undefined);
    this.#records = new Map(this.#adoptions.map((adoption) => [adoption, []]));
    this.#recordsByKey = new Map();
    return this.#addRecordsOf(this.#adoptions.filter(({ owner }) => !inner.has(owner)));
  }

  /** Adds the records of some adoptions to the table, and returns the mistakes in them. */
  #addRecordsOf(adoptions: readonly Adoption[]): Error[] {
    const routes = adoptions.flatMap((adoption) => adoption.routes.map((host) => new KnownHostRoute(host, adoption)));
    const records = addRecords(this.#table, routes);
    const hostOf = (record: RouteRecord) => knownHostRouteOf(record)!;
    for (const record of records) append(this.#recordsByKey, hostOf(record).host.key, record);
    for (const record of records.sort((a, b) => hostOf(a).host.precedence - hostOf(b).host.precedence))
      append(this.#records, hostOf(record).adoption, record);
    this.#precedence = undefined;
    for (const { snapshot, source } of adoptions) {
      for (const { prefix } of snapshot.unreadable) {
        const problem = `What is mounted at ${prefix.source} cannot be read here, so its routes are not adopted.`;
        this.#warn('BOTHWAYS_UNREADABLE_MOUNT', problem, 'Adopt that app or router itself.', source);
      }
    }
    return routes.flatMap(({ mistake }) => mistake ?? []);
  }

  #warn(code: `BOTHWAYS_${string}`, problem: string, remedy: string, source: Source): void {
    this.#table.root.rootSettings.warnings.add({ code, problem, remedy, source });
  }
}

/** The path from an adoption's root to our router. Its parameters take their values from the request's path. */
function ownMountPath({ ownMounts }: Adoption, path: string): string {
  const mount = ownMounts.find((one) => tolerate(() => one.match(path))) ?? ownMounts[0];
  if (mount === undefined || mount.prefix.source === '/') return '';
  return new UriTemplate(mount.prefix).path(tolerate(() => mount.match(path))?.params ?? {}).replace(/\/$/, '');
}
