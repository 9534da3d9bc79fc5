import { isDeepStrictEqual } from 'node:util';
import { choicesOf, isSchema } from '../../controllers/bindings.js';
import type { Params } from '../../matching/values.js';
import { isBuiltIn } from '../../pattern/param-types.js';
import { paramsOf } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted } from '../route-inspector.js';
import { formatValue } from '../terminal.js';
import type { Finding } from './finding.js';
import { areEqualInFlow, flowLinkFor } from './flow-link.js';
import type { RouteSampler, RouteSamples } from './sampler.js';

/**
 * Finds routes where a link built from matched values does not lead back to the same route and values. Pairs of routes
 * that already appear in `known` are not reported again.
 */
export async function brokenRoundTrips(sampler: RouteSampler, known: readonly Finding[]): Promise<Finding[]> {
  const isKnown = (route: RouteRecord, other: RouteRecord) =>
    known.some(({ routes }) => routes.includes(route) && routes.includes(other));
  const findings: Finding[] = [];
  for (const samples of sampler.samplesByRoute.values()) {
    const { route } = samples;
    const { parts, regexp } = route.entry.pattern;
    if (regexp || isAdopted(route) || paramsOf(parts).some(({ name }) => name === undefined)) continue;
    for (const path of samples.paths) {
      const finding = await roundTrip(samples, path, sampler);
      if (finding === undefined || (finding.routes[1] && isKnown(route, finding.routes[1]))) continue;
      findings.push(finding);
      break;
    }
  }
  return findings;
}

async function roundTrip(samples: RouteSamples, path: string, sampler: RouteSampler): Promise<Finding | undefined> {
  const { route } = samples;
  const read = sampler.paramsOf(route, path)!;
  const values = Object.fromEntries(Object.entries(read).filter(([name]) => route.paramNames.includes(name)));
  const [first] = sampler.probes(samples, path);
  if (first === undefined || !sampler.accepts(route, first) || !passesBindings(route, values)) return undefined;
  const finding = { code: 'round-trip', routes: [route] } as const;
  const remedy = paramsOf(route.entry.pattern.parts).some(({ type }) => type?.canReject && !isBuiltIn(type))
    ? 'Give its parameter type a "format" that undoes its "parse".'
    : 'Make each optional section depend on the one before it.';

  const isFlow = route.declaration.lookup !== undefined;
  let link: string | undefined;
  try {
    link = isFlow ? await flowLinkFor(route, path) : route.template.path(values);
  } catch (error) {
    const outcome = `gives ${formatValue(values)}, but: ${(error as Error).message.split('\n')[0]}`;
    const message = 'No link can be written from values that this route matches.';
    return { ...finding, level: 'warning', message, remedy, proof: { probe: first, outcome } };
  }
  if (link === undefined) return undefined;

  const probe = { ...first, path: link };
  const readBack = sampler.paramsOf(route, link);
  if (isFlow && readBack === null) {
    const found = await sampler.find(probe);
    // Not a problem if another route, such as a lowercase copy of this one, matches the link with the same values.
    if (found === undefined || areEqualInFlow(read, found?.params)) return undefined;
    const result = found ? `goes to #${sampler.routes.listed(found.route).index}` : 'matches no route';
    return {
      ...finding,
      level: 'error',
      message: 'This route does not match its own links.',
      remedy: 'Links are written in lower case. Write the pattern so too, or set "toLowerCase: false".',
      proof: { probe, outcome: `is the link for ${formatValue(values)}, and ${result}` },
    };
  }
  if (!(isFlow ? areEqualInFlow(read, readBack) : isDeepStrictEqual(readBack, read))) {
    const outcome = `is the link for ${formatValue(values)}, and gives ${formatValue(readBack)}`;
    const message = 'A link to this route comes back with other values.';
    return { ...finding, level: 'error', message, remedy, proof: { probe, outcome } };
  }

  // Shadowing, as of /users/{id} by /users/new, matters only if the app can link to the route.
  const isLinked = route.name !== undefined || route.declaration.action !== undefined;
  const winner =
    isLinked && !(await sampler.probeReaching(samples, link)) ? (await sampler.find(probe))?.route : undefined;
  if (winner === undefined) return undefined;
  return {
    level: 'warning',
    code: 'round-trip',
    message: 'For some values, a link to this route leads to another.',
    remedy: 'Constrain the parameter, as in {id:int}, or make sure that no such value occurs.',
    routes: [route, winner],
    proof: {
      probe,
      outcome: `is the link for ${formatValue(values)}, and goes to #${sampler.routes.listed(winner).index}`,
    },
  };
}

/** Whether the values pass the route's list and enum bindings. Other bindings are app code, which is not run. */
function passesBindings({ options: { bind = {} } }: RouteRecord, values: Params): boolean {
  return Object.entries(bind).every(([name, binding]) => {
    const choices = isSchema(binding) || values[name] === undefined ? undefined : choicesOf(binding);
    return choices === undefined || choices.map(String).includes(String(values[name] as string));
  });
}
