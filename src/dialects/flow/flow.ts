import { resolve } from 'node:path';
import type { CacheStore } from '../../cache/store.js';
import { CallSite } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { checkOptions } from '../../common/options.js';
import { throwAt } from '../../common/throw-at.js';
import { discoveredClasses } from '../../routing/decorators/discover.js';
import { SCOPE_NODE } from '../../routing/group.js';
import type { ScopeNode } from '../../routing/table/scope-node.js';
import { memoryCache } from '../../stores/caches/memory.js';
import { DEFAULT_DIRECTORY, filePathMappings } from '../../stores/path-mappings/file.js';
import { warnOfSkippedChecks } from '../shared/route-warnings.js';
import { Compiler } from './compiler.js';
import { asPath } from './configuration/folders.js';
import { loadConfiguration } from './configuration/load.js';
import { Controllers } from './controllers.js';
import { uncalledHookWarnings } from './conventions.js';
import { Engine } from './engine.js';
import { FlowLookup } from './lookup.js';
import { NamedClasses } from './named-classes.js';
import { type FlowOptions, flowOptions } from './options.js';
import type { ObjectType } from './parts/object-type.js';
import { FlowRouteCache } from './route-cache.js';
import { type FlowTable, tableOf } from './table.js';

/**
 * Loads the routes of a Flow or Neos app into a router or a group. The routes are tried in declaration order, after the
 * router's other routes.
 *
 * @returns The route table, which matches paths, generates links and flushes the route caches.
 * @throws `E_NOT_A_ROUTER` if `router` is not a router or a group.
 * @throws `E_INVALID_OPTION` or `E_UNKNOWN_OPTION` for a bad option, or a bad key in a route.
 * @throws `E_FILE_UNREADABLE`, `E_YAML_SYNTAX`, `E_PATTERN_SYNTAX` or an `E_FLOW_*` code for a bad configuration.
 * @throws `E_INVALID_CONTROLLER` if an action has a guard decorator, which a Flow route would bypass.
 * @example
 * const table = await flow(router, {
 *   root: '.',
 *   packages: { 'My.Demo': 'Packages/My.Demo' },
 *   controllers: [ProductController],
 * });
 */
export async function flow(router: { readonly [SCOPE_NODE]: ScopeNode }, options: FlowOptions): Promise<FlowTable> {
  const site = new CallSite();
  const node =
    (router as typeof router | undefined)?.[SCOPE_NODE] ??
    throwAt('E_NOT_A_ROUTER', `Expected a bothways Router, not ${describe(router)}.`, site);
  checkOptions(options ?? null, flowOptions, site);
  const { root = '', controllers = [], partHandlers = [], objectTypes = [], pathMappings } = options;
  const { warnings } = node.definition.settings;
  const { definitions, caches } = await loadConfiguration(options, site, warnings);

  const discovered = discoveredClasses(router);
  const routes = new Compiler({
    partHandlers: new NamedClasses<object>('partHandlers', partHandlers, discovered),
    objectTypes: new NamedClasses<ObjectType>('objectTypes', objectTypes as Record<string, ObjectType>, discovered),
    pathMappings: pathMappings ?? filePathMappings({ directory: resolve(asPath(root), DEFAULT_DIRECTORY) }),
    injector: node.scope.innermostSettings('container').injector,
    warnings,
  }).compile(definitions);

  const merged = routes.map(({ definition }) => definition);
  const store = storeOf(options.cache);
  const cache = store && new FlowRouteCache(store, merged);
  const lookup = new FlowLookup(
    new Engine(routes),
    { match: caches.match ? cache : undefined, resolve: caches.resolve ? cache : undefined },
    new Controllers(controllers, discovered),
    node,
  );
  for (const warning of lookup.controllers.classes.flatMap((one) => uncalledHookWarnings(one, site)))
    warnings.add(warning);
  for (const [index, declaration] of lookup.declarations.entries())
    warnOfSkippedChecks(node.declare(declaration), lookup.controllers.choicesOf(routes[index]!));
  return tableOf(lookup, cache);
}

function storeOf(cache: FlowOptions['cache'] = true): CacheStore | undefined {
  if (typeof cache === 'boolean') return cache ? memoryCache() : undefined;
  return 'get' in cache ? cache : (cache.store ?? memoryCache());
}
