import type { Source } from '../../../common/call-site.js';
import { throwAt } from '../../../common/throw-at.js';
import type { Warnings } from '../../../common/warnings.js';
import type { FlowOptions } from '../options.js';
import { guardSettingWarnings, policyWarnings } from './access-rules.js';
import { ConfigurationFolder, contextsOf } from './folders.js';
import { readRoutes } from './read-routes.js';
import type { FlowDefinition } from './route-definition.js';
import { type CacheSwitches, cacheSwitches, routesFromSettings } from './settings.js';
import { routesIn, Subroutes } from './subroutes.js';

export interface Configuration {
  readonly definitions: readonly FlowDefinition[];
  readonly caches: CacheSwitches;
}

/** Reads and validates the routes that the options specify, and merges in their subroutes. */
export async function loadConfiguration(
  options: FlowOptions,
  site: Source,
  warnings: Warnings,
): Promise<Configuration> {
  const { routes, root, packages = {}, context = process.env.FLOW_CONTEXT ?? '' } = options;
  if ((routes === undefined) === (root === undefined)) {
    const problem = 'Pass either "root", the folder that holds Configuration/, or "routes", a list of routes.';
    throwAt('E_INVALID_OPTION', problem, site);
  }
  const contexts = contextsOf(context);
  const folders = new Map<string, ConfigurationFolder>();
  for (const [key, home] of Object.entries(packages))
    folders.set(key, await ConfigurationFolder.open(home, `packages.${key}`, warnings));
  for (const warning of [...folders.values()].flatMap(policyWarnings)) warnings.add(warning);
  const subroutes = new Subroutes(folders, contexts);

  if (root === undefined) {
    const given = readRoutes(routes, (index) => `${site.toString()} (routes[${index}])`);
    return { definitions: await subroutes.merge(given), caches: { match: true, resolve: true } };
  }

  const app = await ConfigurationFolder.open(root, 'root', warnings);
  for (const warning of [...policyWarnings(app), ...(await guardSettingWarnings(app, contexts))]) warnings.add(warning);
  const all = [...folders.values(), app];
  const given = [...(await routesIn(app, 'Routes.yaml', contexts)), ...(await routesFromSettings(all, contexts))];
  if (given.length === 0 && !app.names.some((name) => name === 'Routes.yaml' || name === 'Settings.yaml')) {
    const problem = `There is no Routes.yaml or Settings.yaml in ${app.toString()}. Create one, or correct "root".`;
    throwAt('E_FILE_UNREADABLE', problem, site);
  }
  return { definitions: await subroutes.merge(given), caches: await cacheSwitches(all, contexts) };
}
