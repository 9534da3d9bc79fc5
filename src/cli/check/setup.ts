import type { RouteRecord } from '../../routing/table/route-record.js';
import { flowTargetOf } from '../flow-target.js';
import type { Probe } from '../routes.js';
import type { Finding } from './finding.js';
import type { Survey } from './survey.js';

export async function missingSecrets(survey: Survey): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const route of survey.routes.all) {
    if (!route.options.signed || route.scope.outermost('secret').options.secret !== undefined) continue;
    const probe = await exampleOf(route, survey, () => true);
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

export async function missingControllers(survey: Survey): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const table of survey.routes.flowTables) {
    for (const { route: definition, missing, target } of table.missingTargets()) {
      const route = survey.routes.all[definition.listIndex]!;
      const { controllerName, actionName } = target;
      const probe = await exampleOf(route, survey, (values) => {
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

/** A request that gets to the route, with values that pass a test. */
async function exampleOf(
  route: RouteRecord,
  survey: Survey,
  test: (values: Record<string, unknown>) => boolean,
): Promise<Probe | undefined> {
  const sampled = survey.sampled.get(route);
  for (const path of sampled?.paths ?? []) {
    const probe = await survey.reaching(sampled!, path);
    if (probe && test(survey.paramsOf(route, path)!)) return probe;
  }
  return undefined;
}
