import { printable } from '../../common/printable.js';
import { ANY } from '../../matching/entry.js';
import { backtrackingRegexes, dropStallingSamples } from '../check/backtracking.js';
import { catchAllGuards } from '../check/catch-all-guards.js';
import type { Finding } from '../check/finding.js';
import { hiddenRoutes } from '../check/hidden-routes.js';
import { impossibleRoutes } from '../check/impossible.js';
import { ambiguousPairs, unreachableRoutes } from '../check/overlaps.js';
import { brokenRedirects } from '../check/redirects.js';
import { brokenRoundTrips } from '../check/round-trips.js';
import { RouteSampler } from '../check/sampler.js';
import { declarationWarnings, missingControllers, missingSecrets } from '../check/setup.js';
import { type Command, ExitCode } from '../command.js';
import { cellsOf, type Probe, RouteInspector } from '../route-inspector.js';
import { type Colors, columns, indent, pluralize } from '../terminal.js';

export const check: Command = {
  name: 'check',
  summary: 'Find dead or ambiguous routes, slow regexes, loops and broken links',
  options: {
    strict: { help: 'Fail on warnings too' },
    quiet: { help: 'Print only errors' },
  },

  async run(args, { router, colors }) {
    const routes = new RouteInspector(router);
    const all = await findingsOf(routes);
    const [errors, warnings] = ['error', 'warning'].map((level) => all.filter((one) => one.level === level));
    // Print errors last, so that they are visible at the end of a long log.
    const findings = [...(args.has('quiet') ? [] : warnings!), ...errors!].map((one) => toReportEntry(one, routes));
    const tally = `${pluralize(errors!.length, 'error')}, ${pluralize(warnings!.length, 'warning')}`;
    const color = errors!.length > 0 ? colors.red : all.length > 0 ? colors.yellow : colors.green;
    return {
      exit: (args.has('strict') ? all : errors!).length > 0 ? ExitCode.FAILED : ExitCode.OK,
      json: { routes: routes.all.length, errors: errors!.length, warnings: warnings!.length, findings },
      lines: [
        ...findings.flatMap((finding) => findingLines(finding, colors)),
        color(`Checked ${pluralize(routes.all.length, 'route')}: ${all.length > 0 ? tally : 'no problems'}.`),
      ],
    };
  },
};

async function findingsOf(routes: RouteInspector): Promise<Finding[]> {
  const sampler = new RouteSampler(routes);
  const slow = await backtrackingRegexes(sampler);
  for (const finding of slow) dropStallingSamples(sampler, finding.routes[0]!);
  const unreachable = [...impossibleRoutes(sampler), ...(await unreachableRoutes(sampler)), ...hiddenRoutes(sampler)];
  const overlaps = [
    ...unreachable,
    ...(await ambiguousPairs(sampler, new Set(unreachable.map((one) => one.routes[0]!)))),
  ];
  return [
    ...declarationWarnings(routes),
    ...overlaps,
    ...(await brokenRoundTrips(sampler, overlaps)),
    ...(await catchAllGuards(sampler)),
    ...slow,
    ...(await brokenRedirects(sampler)),
    ...(await missingSecrets(sampler)),
    ...(await missingControllers(sampler)),
  ];
}

function toReportEntry(
  { level, code, message, remedy, routes: involved, source, proof }: Finding,
  routes: RouteInspector,
) {
  const example = proof && { ...requestOf(proof.probe, routes), outcome: proof.outcome };
  return { level, code, message, remedy, source, example, routes: involved.map((route) => routes.listed(route)) };
}

/** Converts a probe to the method, URL and `when` that `bothways match` accepts. */
function requestOf({ method, path, host, scheme, when }: Probe, { core }: RouteInspector) {
  const { site, basePath } = core.settings;
  const origin = host || scheme !== 'http' ? `${scheme}://${host || (site?.host ?? 'localhost')}` : '';
  return { method: method === ANY ? 'GET' : method, url: origin + basePath + path, when };
}

function findingLines(
  { level, code, message, remedy, source, example, routes }: ReturnType<typeof toReportEntry>,
  colors: Colors,
): string[] {
  const kind = example && example.when !== 'sync' ? ` [${example.when}]` : '';
  return [
    `${(level === 'error' ? colors.red : colors.yellow)(`${level} ${code}:`)} ${printable(message)}`,
    ...indent([
      ...columns(routes.map((route) => cellsOf(route, colors))),
      ...(source && routes.length === 0 ? [`Declared at ${printable(source)}`] : []),
      ...(example
        ? [`${colors.bold(`${example.method} ${shortened(example.url)}${kind}`)} ${printable(example.outcome)}`]
        : []),
      colors.dim(remedy),
    ]),
    '',
  ];
}

function shortened(url: string): string {
  return url.length > 160 ? `${url.slice(0, 40)}…${url.slice(-20)} (${url.length} characters)` : url;
}
