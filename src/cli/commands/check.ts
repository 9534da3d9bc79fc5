import { ANY } from '../../matching/entry.js';
import { avoidStalls, backtrackingRegexes } from '../check/backtracking.js';
import type { Finding } from '../check/finding.js';
import { impossibleRoutes } from '../check/impossible.js';
import { ambiguousPairs, unreachableRoutes } from '../check/overlaps.js';
import { brokenRedirects } from '../check/redirects.js';
import { brokenRoundTrips } from '../check/round-trips.js';
import { missingControllers, missingSecrets } from '../check/setup.js';
import { Survey } from '../check/survey.js';
import { type Command, Exit } from '../command.js';
import { cellsOf, type Probe, Routes } from '../routes.js';
import { columns, counted, indent, type Paint, printable } from '../terminal.js';

export const check: Command = {
  name: 'check',
  summary: 'Find dead or ambiguous routes, slow regexes, loops and broken links',
  options: {
    strict: { help: 'Fail on warnings too' },
    quiet: { help: 'Print only errors' },
  },

  async run(args, { router, paint }) {
    const routes = new Routes(router);
    const all = await findingsOf(routes);
    const [errors, warnings] = ['error', 'warning'].map((level) => all.filter((one) => one.level === level));
    // Errors come last, where a long log ends.
    const findings = [...(args.has('quiet') ? [] : warnings!), ...errors!].map((one) => reported(one, routes));
    const tally = `${counted(errors!.length, 'error')}, ${counted(warnings!.length, 'warning')}`;
    const color = errors!.length > 0 ? paint.red : all.length > 0 ? paint.yellow : paint.green;
    return {
      exit: (args.has('strict') ? all : errors!).length > 0 ? Exit.FAILED : Exit.OK,
      json: { routes: routes.all.length, errors: errors!.length, warnings: warnings!.length, findings },
      lines: [
        ...findings.flatMap((finding) => linesOf(finding, paint)),
        color(`Checked ${counted(routes.all.length, 'route')}: ${all.length > 0 ? tally : 'no problems'}.`),
      ],
    };
  },
};

async function findingsOf(routes: Routes): Promise<Finding[]> {
  const survey = new Survey(routes);
  const slow = await backtrackingRegexes(survey);
  for (const finding of slow) avoidStalls(survey, finding.routes[0]!);
  const unreachable = [...impossibleRoutes(survey), ...(await unreachableRoutes(survey))];
  const overlaps = [
    ...unreachable,
    ...(await ambiguousPairs(survey, new Set(unreachable.map((one) => one.routes[0]!)))),
  ];
  return [
    ...overlaps,
    ...(await brokenRoundTrips(survey, overlaps)),
    ...slow,
    ...(await brokenRedirects(survey)),
    ...(await missingSecrets(survey)),
    ...(await missingControllers(survey)),
  ];
}

function reported({ level, code, message, remedy, routes: concerned, proof }: Finding, routes: Routes) {
  const example = proof && { ...requestOf(proof.probe, routes), outcome: proof.outcome };
  return { level, code, message, remedy, example, routes: concerned.map((route) => routes.listed(route)) };
}

/** As `bothways match` takes it. */
function requestOf({ method, path, host, scheme, when }: Probe, { core }: Routes) {
  const { site, basePath } = core.settings;
  const origin = host || scheme !== 'http' ? `${scheme}://${host || (site?.host ?? 'localhost')}` : '';
  return { method: method === ANY ? 'GET' : method, url: origin + basePath + path, when };
}

function linesOf(
  { level, code, message, remedy, example, routes }: ReturnType<typeof reported>,
  paint: Paint,
): string[] {
  const kind = example && example.when !== 'sync' ? ` [${example.when}]` : '';
  return [
    `${(level === 'error' ? paint.red : paint.yellow)(`${level} ${code}:`)} ${printable(message)}`,
    ...indent([
      ...columns(routes.map((route) => cellsOf(route, paint))),
      ...(example
        ? [`${paint.bold(`${example.method} ${shortened(example.url)}${kind}`)} ${printable(example.outcome)}`]
        : []),
      paint.dim(remedy),
    ]),
    '',
  ];
}

function shortened(url: string): string {
  return url.length > 160 ? `${url.slice(0, 40)}…${url.slice(-20)} (${url.length} characters)` : url;
}
