import type { Middleware } from '../../http/middleware.js';
import { refersTo } from '../../http/middleware-identity.js';
import { ANY, handlesMethod } from '../../matching/entry.js';
import { middlewareOfRoute } from '../../routing/dispatch/steps.js';
import { ownMiddlewareOf } from '../../routing/table/route-guards.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted, type Probe } from '../route-inspector.js';
import type { Finding } from './finding.js';
import type { RouteSampler } from './sampler.js';

/**
 * Finds routes that were written to guard later ones, as `app.all('/admin/*', guard)` does in Express. Here only one
 * route runs for a request, so the later, more specific routes are served without that guard.
 */
export async function catchAllGuards(sampler: RouteSampler): Promise<Finding[]> {
  const { routes } = sampler;
  const findings: Finding[] = [];
  for (const { route, rivals } of sampler.samplesByRoute.values()) {
    const guards = guardsOf(route);
    const skipping = new Map<RouteRecord, Probe>();
    for (const rival of guards.length > 0 ? rivals : []) {
      if (isAdopted(rival) || routes.listed(rival).index < routes.listed(route).index) continue;
      const running = middlewareOfRoute(rival, routes.core.links);
      if (guards.every((guard) => running.some(({ middleware }) => refersTo(guard, middleware)))) continue;
      const probe = await probeTakenBy(rival, route, sampler);
      if (probe) skipping.set(rival, probe);
    }
    const [first] = skipping;
    if (first === undefined) continue;
    findings.push({
      level: 'warning',
      code: 'skipped-guard',
      message: 'This route looks like a guard for later routes, but it does not run for them. Only one route runs.',
      remedy: 'Put those routes in a group with the guard as its "middleware". If this is a fallback, declare it last.',
      routes: [route, ...skipping.keys()],
      proof: { probe: first[1], outcome: `goes straight to #${routes.listed(first[0]).index}` },
    });
  }
  return findings;
}

/** A handler that takes `next`, and the own middleware of a route for all methods. */
function guardsOf(route: RouteRecord): Middleware[] {
  const { handler } = route.declaration;
  if (handler === undefined || isAdopted(route)) return [];
  if (handler.length > 1) return [handler];
  return route.methods.includes(ANY) ? ownMiddlewareOf(route) : [];
}

/** Finds a request that fits both routes, and goes to `winner`. */
async function probeTakenBy(winner: RouteRecord, loser: RouteRecord, sampler: RouteSampler) {
  const samples = sampler.samplesByRoute.get(winner)!;
  for (const path of samples.paths) {
    for (const probe of sampler.probes(samples, path)) {
      if (!handlesMethod(loser, probe.method) || !sampler.accepts(loser, probe)) continue;
      if ((await sampler.find(probe))?.route === winner) return probe;
    }
  }
  return undefined;
}
