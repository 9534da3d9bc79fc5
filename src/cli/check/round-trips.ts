import { isDeepStrictEqual } from 'node:util';
import { choicesOf, isSchema } from '../../controllers/bindings.js';
import type { Params } from '../../matching/values.js';
import { isBuiltIn } from '../../pattern/param-types.js';
import { paramsOf } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted } from '../routes.js';
import { shown } from '../terminal.js';
import type { Finding } from './finding.js';
import { areAlikeInFlow, flowLinkFor } from './flow-link.js';
import type { Sampled, Survey } from './survey.js';

/** Routes whose own values give a link that does not lead back to them. `known` are not reported again. */
export async function brokenRoundTrips(survey: Survey, known: readonly Finding[]): Promise<Finding[]> {
  const isKnown = (route: RouteRecord, other: RouteRecord) =>
    known.some(({ routes }) => routes.includes(route) && routes.includes(other));
  const findings: Finding[] = [];
  for (const sampled of survey.sampled.values()) {
    const { route } = sampled;
    const { parts, regexp } = route.entry.pattern;
    if (regexp || isAdopted(route) || paramsOf(parts).some(({ name }) => name === undefined)) continue;
    for (const path of sampled.paths) {
      const finding = await roundTrip(sampled, path, survey);
      if (finding === undefined || (finding.routes[1] && isKnown(route, finding.routes[1]))) continue;
      findings.push(finding);
      break;
    }
  }
  return findings;
}

async function roundTrip(sampled: Sampled, path: string, survey: Survey): Promise<Finding | undefined> {
  const { route } = sampled;
  const read = survey.paramsOf(route, path)!;
  const values = Object.fromEntries(Object.entries(read).filter(([name]) => route.paramNames.includes(name)));
  const [first] = survey.probes(sampled, path);
  if (first === undefined || !survey.takes(route, first) || !mayBeBound(route, values)) return undefined;
  const finding = { code: 'round-trip', routes: [route] } as const;
  const remedy = paramsOf(route.entry.pattern.parts).some(({ type }) => type?.refuses && !isBuiltIn(type))
    ? 'Give its parameter type a "format" that undoes its "parse".'
    : 'Make each optional section depend on the one before it.';

  const isFlow = route.declaration.lookup !== undefined;
  let link: string | undefined;
  try {
    link = isFlow ? await flowLinkFor(route, path) : route.template.path(values);
  } catch (error) {
    const outcome = `gives ${shown(values)}, but: ${(error as Error).message.split('\n')[0]}`;
    const message = 'No link can be written from values that this route matches.';
    return { ...finding, level: 'warning', message, remedy, proof: { probe: first, outcome } };
  }
  if (link === undefined) return undefined;

  const probe = { ...first, path: link };
  const readBack = survey.paramsOf(route, link);
  if (isFlow && readBack === null) {
    const found = await survey.find(probe);
    // A twin in lower case may serve the link just as well.
    if (found === undefined || areAlikeInFlow(read, found?.params)) return undefined;
    const fate = found ? `goes to #${survey.routes.listed(found.route).index}` : 'matches no route';
    return {
      ...finding,
      level: 'error',
      message: 'This route does not match its own links.',
      remedy: 'Links are written in lower case. Write the pattern so too, or set "toLowerCase: false".',
      proof: { probe, outcome: `is the link for ${shown(values)}, and ${fate}` },
    };
  }
  if (!(isFlow ? areAlikeInFlow(read, readBack) : isDeepStrictEqual(readBack, read))) {
    const outcome = `is the link for ${shown(values)}, and gives ${shown(readBack)}`;
    const message = 'A link to this route comes back with other values.';
    return { ...finding, level: 'error', message, remedy, proof: { probe, outcome } };
  }

  // That /users/new is not a user matters only if the app links to the route.
  const isLinked = route.name !== undefined || route.declaration.action !== undefined;
  const winner = isLinked && !(await survey.reaching(sampled, link)) ? (await survey.find(probe))?.route : undefined;
  if (winner === undefined) return undefined;
  return {
    level: 'warning',
    code: 'round-trip',
    message: 'For some values, a link to this route leads to another.',
    remedy: 'Constrain the parameter, as in {id:int}, or make sure that no such value occurs.',
    routes: [route, winner],
    proof: { probe, outcome: `is the link for ${shown(values)}, and goes to #${survey.routes.listed(winner).index}` },
  };
}

/** A list or an enum rules values out. Other bindings are the app's own code, which is not run. */
function mayBeBound({ options: { bind = {} } }: RouteRecord, values: Params): boolean {
  return Object.entries(bind).every(([name, binding]) => {
    const choices = isSchema(binding) || values[name] === undefined ? undefined : choicesOf(binding);
    return choices === undefined || choices.map(String).includes(String(values[name] as string));
  });
}
