import { isSigned } from '../../routing/table/route-guards.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { flowTargetOf } from '../flow-target.js';
import type { Probe, RouteInspector } from '../route-inspector.js';
import type { Finding } from './finding.js';
import type { RouteSampler } from './sampler.js';

/** The warnings that the router, and the routers mounted in it, gave while their routes were declared. */
export function declarationWarnings({ core, all }: RouteInspector): Finding[] {
  const routers = new Set(core.table.scopes.map(({ definition }) => definition.settings));
  return [...routers]
    .flatMap(({ warnings }) => warnings.list())
    .map(({ code, problem, remedy, source }) => ({
      level: 'warning',
      code: code.slice('BOTHWAYS_'.length).toLowerCase().replaceAll('_', '-'),
      message: problem,
      remedy,
      routes: all.filter(({ declaration }) => declaration.source === source),
      source: source.toString(),
    }));
}

export async function missingSecrets(sampler: RouteSampler): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const route of sampler.routes.all) {
    if (!isSigned(route) || route.scope.outermostSettings('secret').options.secret !== undefined) continue;
    const probe = await exampleOf(route, sampler, () => true);
    findings.push({
      level: 'error',
      code: 'missing-secret',
      message: 'This route is signed, but the router has no secret.',
      remedy: 'Pass new Router({ secret }). If it comes from the environment, set it for this command too.',
      routes: [route],
      proof: probe && { probe, outcome: 'fails with E_NO_SECRET' },
    });
  }
  return findings;
}

export async function missingControllers(sampler: RouteSampler): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const table of sampler.routes.flowTables) {
    for (const { route: definition, missing, target } of table.missingTargets()) {
      const route = sampler.routes.all[definition.listIndex]!;
      const { controllerName, actionName } = target;
      const probe = await exampleOf(route, sampler, (values) => {
        const { controller, exists } = flowTargetOf(table, values).json;
        return !exists && controller === controllerName;
      });
      findings.push({
        level: 'error',
        code: 'missing-controller',
        ...(missing === 'controller'
          ? { message: `There is no controller ${controllerName}.`, remedy: 'Pass it to flow() in "controllers".' }
          : { message: `${controllerName} has no ${actionName}.`, remedy: 'Add the method, or correct "@action".' }),
        routes: [route],
        proof: probe && { probe, outcome: 'matches, and is answered with 404' },
      });
    }
  }
  return findings;
}

/** Finds a sample request that reaches the route and whose parameter values pass `test`. */
async function exampleOf(
  route: RouteRecord,
  sampler: RouteSampler,
  test: (values: Record<string, unknown>) => boolean,
): Promise<Probe | undefined> {
  const samples = sampler.samplesByRoute.get(route);
  for (const path of samples?.paths ?? []) {
    const probe = await sampler.probeReaching(samples!, path);
    if (probe && test(sampler.paramsOf(route, path)!)) return probe;
  }
  return undefined;
}
