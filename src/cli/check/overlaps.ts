import { Matcher } from '../../matching/matcher.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted, type Probe } from '../route-inspector.js';
import type { Finding } from './finding.js';
import { commonMethod, type RouteSampler, type RouteSamples } from './sampler.js';

/** Finds routes whose every request is shadowed by another route or excluded by a group. */
export async function unreachableRoutes(sampler: RouteSampler): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const samples of sampler.samplesByRoute.values()) {
    // Adopted routes follow their host's rules, which hidden-routes.ts applies.
    const finding = isAdopted(samples.route) ? undefined : await unreachable(samples, sampler);
    if (finding) findings.push(finding);
  }
  return findings;
}

async function unreachable(samples: RouteSamples, sampler: RouteSampler): Promise<Finding | undefined> {
  const { route, paths } = samples;
  const losses: { probe: Probe; winner: RouteRecord | undefined }[] = [];
  for (const path of paths) {
    for (const probe of sampler.probes(samples, path)) {
      const found = await sampler.find(probe);
      if (found === undefined || found?.route === route) return undefined;
      losses.push({ probe, winner: found?.route });
    }
  }
  if (losses.length === 0) return undefined;

  const { probe, winner } = losses.find((loss) => loss.winner) ?? losses[0]!;
  const winners = [...new Set(losses.flatMap((loss) => loss.winner ?? []))];
  const isCertain = samples.isComplete && winners.every((one) => sampler.samplesByRoute.has(one));
  const reason = winner ? 'Other routes take its requests.' : 'Its group excludes its paths.';
  return {
    level: isCertain ? 'error' : 'warning',
    code: 'unreachable',
    message: `${isCertain ? 'This route can never match.' : 'No URL was found that reaches this route.'} ${reason}`,
    remedy: winner ? 'Remove it, declare it earlier, or narrow the other pattern.' : 'Move it out of the group.',
    routes: [route, ...winners],
    proof: { probe, outcome: winner ? `goes to #${sampler.routes.listed(winner).index}` : 'matches no route' },
  };
}

/** Finds pairs of routes that match the same request, unless one is just a special case that precedence favours. */
export async function ambiguousPairs(sampler: RouteSampler, skipped: ReadonlySet<RouteRecord>): Promise<Finding[]> {
  const findings: Finding[] = [];
  const indexOf = (route: RouteRecord) => sampler.routes.listed(route).index;
  for (const later of sampler.samplesByRoute.values()) {
    for (const rival of later.rivals) {
      if (indexOf(rival) > indexOf(later.route) || skipped.has(rival) || skipped.has(later.route)) continue;
      // The hosts go by declaration order, so an overlap between their routes is not ambiguous.
      if (isAdopted(rival) && isAdopted(later.route)) continue;
      const finding = await ambiguous(sampler.samplesByRoute.get(rival)!, later, sampler);
      if (finding) findings.push(finding);
    }
  }
  return findings;
}

async function ambiguous(
  earlier: RouteSamples,
  later: RouteSamples,
  sampler: RouteSampler,
): Promise<Finding | undefined> {
  const pair = [earlier.route, later.route] as const;
  const method = commonMethod(...pair)!;
  const paths = [...new Set([...later.paths, ...earlier.paths])];
  const shared = paths.filter((path) => pair.every((route) => sampler.matchesPath(route, path)));
  const contexts = [...later.contexts, ...earlier.contexts];
  const [earlierHasMore, laterHasMore] = pair.map((route) =>
    paths.some((path) => sampler.matchesPath(route, path) && !shared.includes(path)),
  );

  for (const path of shared) {
    const probe = contexts
      .map((context) => ({ ...context, method, path }))
      .find((one) => pair.every((route) => sampler.accepts(route, one)));
    const winner = probe && (await sampler.find(probe))?.route;
    // The overlap is harmless if a third route wins the request.
    if (probe === undefined || winner === undefined || !pair.includes(winner)) continue;
    const found = (
      message: string,
      remedy: string,
      outcome = `goes to #${sampler.routes.listed(winner).index}`,
    ): Finding => ({
      level: 'warning',
      code: 'ambiguous',
      message,
      remedy,
      routes: pair,
      proof: { probe, outcome: `matches both, and ${outcome}` },
    });

    if (isAdopted(earlier.route) !== isAdopted(later.route) && earlierHasMore === laterHasMore) {
      const message = 'An adopted route and one of this router match the same requests.';
      return found(message, 'Remove the one that is no longer meant.', 'goes to the router that the app uses first');
    }
    if (isTie(pair, probe, sampler)) {
      const message = 'Only the order of declaration decides between these routes.';
      return found(message, 'Give them constraints or text that exclude each other.');
    }
    if (earlierHasMore && laterHasMore && stageOf(earlier.route) === stageOf(later.route)) {
      const message = 'These routes overlap, and neither is a special case of the other.';
      return found(message, 'Constrain a parameter, or declare a route for the paths that they share.');
    }
  }
  return undefined;
}

/**
 * Returns the matching stage: 0 for patterns, 1 for RegExps, 2 for Flow tables. A later stage is a fallback by design,
 * so an overlap between stages is not ambiguous.
 */
function stageOf({ entry, declaration }: RouteRecord): number {
  return declaration.lookup ? 2 : Number(entry.pattern.regexp !== undefined);
}

/** Whether only declaration order picks the winner. Never true for Flow and @koa/router, which use order by design. */
function isTie(pair: readonly RouteRecord[], probe: Probe, { routes }: RouteSampler): boolean {
  if (pair.some((route) => isAdopted(route) || route.declaration.lookup)) return false;
  const winnerOf = (order: readonly RouteRecord[]) => {
    const entries = order.map(({ entry }) => entry);
    return new Matcher(entries, routes.core.settings.matching).match(probe.method, probe.path, probe)?.route;
  };
  return winnerOf(pair) !== winnerOf(pair.toReversed());
}
