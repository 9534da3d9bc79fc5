import { shortPath } from '../../../common/call-site.js';
import { isRecord } from '../../../common/options.js';
import { throwAt } from '../../../common/throw-at.js';
import { deepMerge, valueAt } from '../values.js';
import { type ConfigurationFile, type ConfigurationFolder, isOfKind } from './folders.js';
import { aText, readKeys } from './keys.js';
import { sortByPosition } from './positions.js';
import { includeRules } from './read-routes.js';
import type { FlowSubRoutes, UnmergedDefinition } from './route-definition.js';
import { sourceOf } from './sources.js';

type Setting = Omit<FlowSubRoutes, 'package'> & { position?: string | number };

/** Whether the match cache and the link cache are enabled. */
export interface CacheSwitches {
  readonly match: boolean;
  readonly resolve: boolean;
}

/** Reads all files of one kind, such as Settings.yaml and Settings.Routes.yaml. Later files override earlier ones. */
async function readAll<Item>(
  { kind, requiredText }: { kind: string; requiredText: string },
  folders: readonly ConfigurationFolder[],
  contexts: readonly string[],
  interpret: (file: ConfigurationFile) => Item[],
): Promise<Item[]> {
  const items: Item[][] = [];
  for (const context of contexts) {
    for (const folder of folders)
      items.push(await folder.read(folder.find(context, isOfKind(kind)), interpret, requiredText));
  }
  return items.flat();
}

/** Creates one route for each package listed in `Neos.Flow.mvc.routes`, sorted by position. */
export async function routesFromSettings(
  folders: readonly ConfigurationFolder[],
  contexts: readonly string[],
): Promise<UnmergedDefinition[]> {
  const settings = new Map<string, { setting: Setting | boolean; source: string }>();
  const found = await readAll({ kind: 'Settings', requiredText: 'routes' }, folders, contexts, settingsIn);
  for (const { key, setting, source } of found) {
    settings.set(key, { setting: deepMerge(settings.get(key)?.setting, setting), source });
  }
  const items = [...settings].map(([key, { setting, source }]) => {
    const { position, ...include } = typeof setting === 'boolean' ? {} : setting;
    return { key, position, source, include: setting && include };
  });
  return sortByPosition(items).flatMap(({ key, include, source }): UnmergedDefinition | [] => {
    if (include === false) return [];
    const includes = [{ ...include, key: 'SubRoutes', package: key, source }];
    return {
      route: { name: key, uriPattern: '<SubRoutes>' },
      source,
      patternSource: source,
      partSources: {},
      includes,
    };
  });
}

function settingsIn({
  path,
  data,
  onUnknownKey,
}: ConfigurationFile): { key: string; setting: Setting | boolean; source: string }[] {
  const mvc = valueAt(data, ['Neos', 'Flow', 'mvc']);
  const routes = valueAt(mvc, ['routes']) ?? [];
  if (Array.isArray(routes) && routes.length === 0) return [];
  if (!isRecord(routes)) {
    const problem = `Neos.Flow.mvc.routes must be a map of packages. Write each like 'Some.Package': true.`;
    throwAt('E_INVALID_OPTION', problem, sourceOf(mvc as object, 'routes') ?? shortPath(path));
  }
  return Object.entries(routes).map(([key, value]) => {
    const source = sourceOf(routes, key)!;
    if (typeof value === 'boolean' || value === null) return { key, setting: value === true, source };
    const rules = { position: aText, ...includeRules };
    const setting = readKeys<Setting>(value, rules, `the routes setting "${key}"`, source, onUnknownKey);
    return {
      key,
      setting,
      source: (setting.position !== undefined && sourceOf(value as object, 'position')) || source,
    };
  });
}

/** Reads Caches.yaml, where the NullBackend disables a cache. Any other backend leaves the cache enabled. */
export async function cacheSwitches(
  folders: readonly ConfigurationFolder[],
  contexts: readonly string[],
): Promise<CacheSwitches> {
  const files = await readAll({ kind: 'Caches', requiredText: 'Flow_Mvc_Routing_' }, folders, contexts, (file) => [
    file,
  ]);
  const isOn = (cache: string) => {
    const backend = files.map(({ data }) => valueAt(data, [cache, 'backend'])).findLast(Boolean);
    return typeof backend !== 'string' || !backend.endsWith('NullBackend');
  };
  return { match: isOn('Flow_Mvc_Routing_Route'), resolve: isOn('Flow_Mvc_Routing_Resolve') };
}
