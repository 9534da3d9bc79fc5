import { MemoryExchange } from '../../http/memory-exchange.js';
import { HttpRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import { splitUrl } from '../../http/split-url.js';
import { MountedRouteContext } from '../../routing/route-context.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Probe, ProbeResult, RouteInspector } from '../route-inspector.js';
import type { Finding } from './finding.js';
import type { RouteSampler, RouteSamples } from './sampler.js';

/** The number of redirects after which browsers give up. */
const MAX_HOPS = 20;

/** Finds redirect routes that loop, or that cannot build the URL of their target. */
export async function brokenRedirects(sampler: RouteSampler): Promise<Finding[]> {
  const findings: Finding[] = [];
  const isReported = (route: RouteRecord) => findings.some(({ routes }) => routes.includes(route));
  for (const samples of sampler.samplesByRoute.values()) {
    if (samples.route.declaration.redirectsTo === undefined) continue;
    for (const path of samples.paths) {
      const finding = await follow(samples, path, sampler);
      if (finding && !finding.routes.some(isReported)) findings.push(finding);
    }
  }
  return findings;
}

async function follow(samples: RouteSamples, path: string, sampler: RouteSampler): Promise<Finding | undefined> {
  const start = await sampler.probeReaching(samples, path);
  if (start === undefined) return undefined;
  const hops: { route: RouteRecord; key: string; location: string }[] = [];
  let probe: Probe | undefined = start;
  while (probe !== undefined) {
    const found = await sampler.find(probe);
    if (found?.route.declaration.redirectsTo === undefined) return undefined;
    const key = `${probe.method} ${probe.scheme}://${probe.host}${probe.path}`;
    const repeated = hops.findIndex((hop) => hop.key === key);
    if (repeated !== -1 || hops.length > MAX_HOPS) {
      const locations = hops.slice(0, repeated === -1 ? 3 : undefined).map(({ location }) => location);
      return {
        level: 'error',
        code: 'redirect-loop',
        message: repeated === -1 ? `These redirects go on for over ${MAX_HOPS} steps.` : 'These redirects form a loop.',
        remedy: 'Let one of them lead to a page.',
        routes: [...new Set(hops.slice(Math.max(repeated, 0)).map(({ route }) => route))],
        proof: { probe: start, outcome: `→ ${locations.join(' → ')} → …` },
      };
    }
    let response: HttpResponse;
    try {
      response = await redirectOf(found, probe, sampler.routes);
    } catch (error) {
      return targetFinding(error as Error, found.route, probe);
    }
    const location = String(response.headers.location);
    hops.push({ route: found.route, key, location });
    probe = nextProbe(probe, location, response.status, sampler.routes);
  }
  return undefined;
}

/** Calls a redirect route's handler directly. The handler is library code, so it needs none of the app's middleware. */
async function redirectOf(
  { route, params }: ProbeResult,
  probe: Probe,
  { core }: RouteInspector,
): Promise<HttpResponse> {
  const url = `${probe.scheme}://${probe.host || 'localhost'}${probe.path}`;
  const exchange = await MemoryExchange.from({ method: probe.method, url });
  const request = new HttpRequest(exchange, new MountedRouteContext(core.links, route.scope, route), params);
  return route.declaration.handler!(request) as HttpResponse;
}

function targetFinding(error: Error & { status?: number }, route: RouteRecord, probe: Probe): Finding | undefined {
  const [problem = ''] = (error.status === 404 ? (error.cause as Error) : error).message.split('\n');
  // If the target rejects a value, the 404 is by design. If it needs a parameter that the redirect lacks, that is a
  // bug.
  const missing = /^The value of "(.*)" is missing/.exec(problem)?.[1];
  if (error.status === 404 && (missing === undefined || route.paramNames.includes(missing))) return undefined;
  return {
    level: 'error',
    code: 'redirect-target',
    message: 'This redirect cannot write the link to its target.',
    remedy: missing
      ? `Give it a parameter or a default named "${missing}".`
      : 'Name a route that exists, or write a path.',
    routes: [route],
    proof: { probe, outcome: `fails: ${missing ? `The target needs "${missing}".` : problem}` },
  };
}

/** Returns the request that a browser would send next, or `undefined` if the redirect leaves this router. */
function nextProbe(probe: Probe, location: string, status: number, { core, all }: RouteInspector): Probe | undefined {
  const { site, basePath } = core.settings;
  const url = URL.canParse(location) ? new URL(location) : undefined;
  const isOurs = (host: string) =>
    [probe.host, site?.host].includes(host) || all.some(({ entry }) => entry.host?.match(host));
  const { path } = splitUrl(location);
  if ((url && !isOurs(url.host)) || !`${path}/`.startsWith(`${basePath}/`)) return undefined;
  return {
    ...probe,
    ...(url && { host: url.host, scheme: url.protocol.slice(0, -1) }),
    method: status === 303 || (status < 303 && probe.method === 'POST') ? 'GET' : probe.method,
    path: path.slice(basePath.length) || '/',
  };
}
