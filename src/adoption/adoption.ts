import type { Source } from '../common/call-site.js';
import type { AnyRouter } from '../routing/router.js';
import { coreOf } from '../routing/router.js';
import type { RouteTable } from '../routing/table/route-table.js';
import { readExpress } from './hosts/express.js';
import { type ExpressApp, type ExpressRouter, isExpressApp, isExpressRouter } from './hosts/express-layers.js';
import { isKoaApp, type KoaApp, type KoaRouter, readKoa } from './hosts/koa.js';
import { OWNER, WITH_CALL } from './hosts/marks.js';
import { type HostMount, type HostRoute, HostSnapshot } from './hosts/snapshot.js';

export type Adoptable = ExpressApp | ExpressRouter | KoaApp | KoaRouter;

/** One app or router that was adopted. The paths of its routes are relative to its root, wherever that is mounted. */
export class Adoption {
  readonly target: Adoptable;
  /** Where `adopt` was called. */
  readonly source: Source;
  snapshot = new HostSnapshot();
  /** The routes of the target. The snapshot of an Express sub-app also holds those of the apps around it. */
  routes: readonly HostRoute[] = [];
  /** Where the adopting router's own middleware is mounted inside the target. */
  ownMounts: readonly HostMount[] = [];

  constructor(target: Adoptable, source: Source) {
    this.target = target;
    this.source = source;
  }

  /** What stands for the target among the owners of a mount. */
  get owner(): object {
    return isKoaApp(this.target) ? this.target.middleware : this.target;
  }

  get isApp(): boolean {
    return isKoaApp(this.target) || isExpressApp(this.target);
  }

  /** Walks the target again. `table` is that of the adopting router. */
  update(table: RouteTable): void {
    const snapshot = (this.snapshot = readHost(this.target));
    this.routes = snapshot.routes.filter(({ mount }) => mount.owners.includes(this.owner));
    this.ownMounts = snapshot.middleware.flatMap(({ run, mount }) => {
      const { [OWNER]: router, [WITH_CALL]: call } = run as { [OWNER]?: AnyRouter; [WITH_CALL]?: unknown };
      return router && !call && coreOf(router).table === table ? mount : [];
    });
  }

  /** The apps and routers inside the target that have routes. The target sees more of their mount paths. */
  get innerOwners(): object[] {
    const mounts = [...new Set(this.routes.map(({ mount }) => mount))];
    return mounts.flatMap(({ owners }) => owners.slice(owners.indexOf(this.owner) + 1));
  }

  /**
   * Returns the path of the target's root, given that of the adopting router. If that router is not mounted inside the
   * target, returns `undefined`.
   */
  rootBehind(ownBase: string): string | undefined {
    if (this.ownMounts.length === 0) return undefined;
    const endsThere = (root: string) =>
      this.ownMounts.some((mount) => tolerate(() => mount.match(ownBase.slice(root.length) || '/'))?.rest === '/');
    return leadingPathsOf(ownBase).find(endsThere) ?? ownBase;
  }
}

export function readHost(target: Adoptable): HostSnapshot {
  const snapshot = new HostSnapshot();
  if (isExpressApp(target) || isExpressRouter(target)) readExpress(target, snapshot);
  else readKoa(target, snapshot);
  return snapshot;
}

/** `/a/b` gives the empty string, `/a` and `/a/b`. */
export function leadingPathsOf(path: string): string[] {
  const segments = path.split('/');
  return segments.map((_, index) => segments.slice(0, index + 1).join('/'));
}

/** Matches a path that is relative to the adoption's root, with the host's own matchers. May throw a URIError. */
export function matchHostRoute(route: HostRoute, path: string): ReturnType<HostRoute['match']> {
  const entered = route.mount.match(path);
  const own = entered && route.match(entered.rest);
  return own && { ...entered.params, ...own };
}

/** Counts a path with malformed percent-encoding as no match. The host answers it in its own way. */
export function tolerate<Result>(match: () => Result): Result | undefined {
  try {
    return match();
  } catch (error) {
    if (error instanceof URIError) return undefined;
    throw error;
  }
}
