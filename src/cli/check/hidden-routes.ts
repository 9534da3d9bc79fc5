import { knownHostRouteOf } from '../../adoption/adopted-route.js';
import { ANY, handlesMethod } from '../../matching/entry.js';
import { paramsOf, shapeOf } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Probe } from '../route-inspector.js';
import type { Finding } from './finding.js';
import { pathLanguage } from './language.js';
import type { RouteSampler, RouteSamples } from './sampler.js';
import { witnessesOf } from './witnesses.js';

/** Finds adopted routes whose every request goes to an earlier route. Their hosts go by order, not by precedence. */
export function hiddenRoutes(sampler: RouteSampler): Finding[] {
  return [...sampler.samplesByRoute.values()].flatMap((samples) => hidden(samples, sampler) ?? []);
}

function hidden(samples: RouteSamples, sampler: RouteSampler): Finding | undefined {
  const { route, paths } = samples;
  if (knownHostRouteOf(route) === undefined) return undefined;
  const earlier = sampler.routes.adopted.filter((other) => canHide(other, route));
  const losses: { probe: Probe; winner: RouteRecord }[] = [];
  for (const path of paths) {
    for (const probe of sampler.probes(samples, path)) {
      const winner = firstMatch(earlier, probe.method, path, sampler);
      if (winner === undefined) return undefined;
      losses.push({ probe, winner });
    }
  }
  const [first] = losses;
  if (first === undefined) return undefined;

  const winners = [...new Set(losses.map(({ winner }) => winner))];
  const alwaysAnswer = winners.every((winner) => knownHostRouteOf(winner)!.host.passesOn === 'never');
  const isCertain = alwaysAnswer && coverEveryPath(winners, route, sampler);
  const condition = alwaysAnswer ? '' : ', unless that route passes them on';
  return {
    level: isCertain ? 'error' : 'warning',
    code: 'unreachable',
    message: `An earlier route hides this one. The host gives its requests to that route first${condition}.`,
    remedy: 'Declare this route before the other, or narrow the other path.',
    routes: [route, ...winners],
    proof: { probe: first.probe, outcome: `goes to #${sampler.routes.listed(first.winner).index}` },
  };
}

/** The host has one matcher for a whole list of paths or mount paths, so this picks the one of them that fits. */
function firstMatch(routes: readonly RouteRecord[], method: string, path: string, sampler: RouteSampler) {
  const first = routes.find((route) => handlesMethod(route, method) && sampler.matchesPath(route, path));
  if (first === undefined) return undefined;
  const fits = (route: RouteRecord) => {
    const known = knownHostRouteOf(route)!;
    const isSameLayer = known.host.layer === knownHostRouteOf(first)!.host.layer;
    return isSameLayer && handlesMethod(route, method) && known.fitsOwnPath(path);
  };
  return routes.find(fits) ?? first;
}

/** Proves that each path of `route` is also one of a winner's. Samples alone cannot, if a RegExp is involved. */
function coverEveryPath(winners: readonly RouteRecord[], route: RouteRecord, { alphabet }: RouteSampler): boolean {
  const languageOf = ({ entry }: RouteRecord) => pathLanguage(entry.pattern, alphabet);
  const own = languageOf(route);
  const others = winners.filter((one) => route.methods.every((method) => handlesMethod(one, method))).map(languageOf);
  const { witnesses, isComplete } = witnessesOf(own, others, alphabet, '/');
  const isExact = isComplete && [own, ...others].every((language) => language.isExact);
  return isExact && witnesses.every((witness) => witness.others.length > 0);
}

/** Whether the host tries `other` before `route`, and `other` is not plainly meant to pass requests on to it. */
function canHide(other: RouteRecord, route: RouteRecord): boolean {
  const [theirs, ours] = [knownHostRouteOf(other)!, knownHostRouteOf(route)!];
  const { host } = theirs;
  if (theirs.adoption !== ours.adoption || host.precedence > ours.host.precedence) return false;
  if (host.layer === ours.host.layer) return false;
  if (host.acceptsHost && host.acceptsHost !== ours.host.acceptsHost) return false;
  if (host.passesOn !== 'likely') return true;
  const { parts, regexp } = other.entry.pattern;
  const isCatchAll = other.methods.includes(ANY) || regexp !== undefined || paramsOf(parts).some(({ spans }) => spans);
  return !isCatchAll && shapeOf(parts) !== shapeOf(route.entry.pattern.parts);
}
