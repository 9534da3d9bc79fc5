import { Matcher } from '../../matching/matcher.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted, type Probe } from '../routes.js';
import type { Finding } from './finding.js';
import { commonMethod, type Sampled, type Survey } from './survey.js';

/** The routes that lose every request that they match. */
export async function unreachableRoutes(survey: Survey): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const sampled of survey.sampled.values()) {
    // Whether a request gets to an adopted route is up to the host.
    const finding = isAdopted(sampled.route) ? undefined : await unreachable(sampled, survey);
    if (finding) findings.push(finding);
  }
  return findings;
}

async function unreachable(sampled: Sampled, survey: Survey): Promise<Finding | undefined> {
  const { route, paths } = sampled;
  const losses: { probe: Probe; winner: RouteRecord | undefined }[] = [];
  for (const path of paths) {
    for (const probe of survey.probes(sampled, path)) {
      const found = await survey.find(probe);
      if (found === undefined || found?.route === route) return undefined;
      losses.push({ probe, winner: found?.route });
    }
  }
  if (losses.length === 0) return undefined;

  const { probe, winner } = losses.find((loss) => loss.winner) ?? losses[0]!;
  const winners = [...new Set(losses.flatMap((loss) => loss.winner ?? []))];
  const isCertain = sampled.isComplete && winners.every((one) => survey.sampled.has(one));
  const reason = winner ? 'Other routes take its requests.' : 'Its group excludes its paths.';
  return {
    level: isCertain ? 'error' : 'warning',
    code: 'unreachable',
    message: `${isCertain ? 'This route can never match.' : 'No URL was found that reaches this route.'} ${reason}`,
    remedy: winner ? 'Remove it, declare it earlier, or narrow the other pattern.' : 'Move it out of the group.',
    routes: [route, ...winners],
    proof: { probe, outcome: winner ? `goes to #${survey.routes.listed(winner).index}` : 'matches no route' },
  };
}

/** Pairs that share a request, where neither route is simply a special case that precedence favours. */
export async function ambiguousPairs(survey: Survey, skipped: ReadonlySet<RouteRecord>): Promise<Finding[]> {
  const findings: Finding[] = [];
  const indexOf = (route: RouteRecord) => survey.routes.listed(route).index;
  for (const later of survey.sampled.values()) {
    for (const rival of later.rivals) {
      if (indexOf(rival) > indexOf(later.route) || skipped.has(rival) || skipped.has(later.route)) continue;
      const finding = await ambiguous(survey.sampled.get(rival)!, later, survey);
      if (finding) findings.push(finding);
    }
  }
  return findings;
}

async function ambiguous(earlier: Sampled, later: Sampled, survey: Survey): Promise<Finding | undefined> {
  const pair = [earlier.route, later.route] as const;
  const method = commonMethod(...pair)!;
  const paths = [...new Set([...later.paths, ...earlier.paths])];
  const shared = paths.filter((path) => pair.every((route) => survey.fits(route, path)));
  const circumstances = [...later.circumstances, ...earlier.circumstances];
  const [earlierHasMore, laterHasMore] = pair.map((route) =>
    paths.some((path) => survey.fits(route, path) && !shared.includes(path)),
  );

  for (const path of shared) {
    const probe = circumstances
      .map((circumstance) => ({ ...circumstance, method, path }))
      .find((one) => pair.every((route) => survey.takes(route, one)));
    const winner = probe && (await survey.find(probe))?.route;
    // A third route may settle the matter.
    if (probe === undefined || winner === undefined || !pair.includes(winner)) continue;
    const found = (
      message: string,
      remedy: string,
      outcome = `goes to #${survey.routes.listed(winner).index}`,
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
    if (isTie(pair, probe, survey)) {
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

/** RegExps are tried after patterns, and Flow tables after both, so they are meant to take what is left. */
function stageOf({ entry, declaration }: RouteRecord): number {
  return declaration.lookup ? 2 : Number(entry.pattern.regexp !== undefined);
}

/** Flow tables and @koa/router go by order on purpose. */
function isTie(pair: readonly RouteRecord[], probe: Probe, { routes }: Survey): boolean {
  if (pair.some((route) => isAdopted(route) || route.declaration.lookup)) return false;
  const winnerOf = (order: readonly RouteRecord[]) => {
    const entries = order.map(({ entry }) => entry);
    return new Matcher(entries, routes.core.settings.matching).match(probe.method, probe.path, probe)?.route;
  };
  return winnerOf(pair) !== winnerOf(pair.toReversed());
}
