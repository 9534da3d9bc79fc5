import { resolve } from 'node:path';
import { memoryCache } from '../../cache/memory-cache.js';
import type { CacheStore } from '../../cache/store.js';
import { CallSite } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { checkOptions } from '../../common/options.js';
import { refuse } from '../../common/refuse.js';
import { discoveredClasses } from '../../controllers/discover.js';
import type { Branch } from '../../routing/branch.js';
import { BRANCH } from '../../routing/group.js';
import { DEFAULT_DIRECTORY, filePathMappings } from '../../stores/path-mappings/file.js';
import { Compiler } from './compiler.js';
import { asPath } from './configuration/folders.js';
import { loadConfiguration } from './configuration/load.js';
import { Controllers } from './controllers.js';
import { Engine } from './engine.js';
import { FlowLookup } from './lookup.js';
import { NamedClasses } from './named-classes.js';
import { type FlowOptions, flowOptions } from './options.js';
import type { ObjectType } from './parts/object-type.js';
import { RouteCache } from './route-cache.js';
import { type FlowTable, tableOf } from './table.js';

/**
 * Loads the routes of a Flow app into a router or a group. They are tried in their order, after the router's others.
 *
 * @example
 * const table = await flow(router, { root: '.', packages: { 'My.Demo': 'Packages/My.Demo' }, controllers: [ProductController] });
 */
export async function flow(router: { readonly [BRANCH]: Branch }, options: FlowOptions): Promise<FlowTable> {
  const site = new CallSite();
  const branch =
    (router as typeof router | undefined)?.[BRANCH] ??
    refuse('E_NOT_A_ROUTER', `Expected a bothways Router, not ${describe(router)}.`, site);
  checkOptions(options ?? null, flowOptions, site);
  const { root = '', controllers = [], partHandlers = [], objectTypes = [], pathMappings } = options;
  const { definitions, caches } = await loadConfiguration(options, site);

  const discovered = discoveredClasses(router);
  const routes = new Compiler({
    partHandlers: new NamedClasses<object>('partHandlers', partHandlers, discovered),
    objectTypes: new NamedClasses<ObjectType>('objectTypes', objectTypes as Record<string, ObjectType>, discovered),
    pathMappings: pathMappings ?? filePathMappings({ directory: resolve(asPath(root), DEFAULT_DIRECTORY) }),
    injector: branch.place.innermost('container').injector,
  }).compile(definitions);

  const merged = routes.map(({ definition }) => definition);
  const store = storeOf(options.cache);
  const cache = store && new RouteCache(store, merged);
  const lookup = new FlowLookup(
    new Engine(routes),
    { match: caches.match ? cache : undefined, resolve: caches.resolve ? cache : undefined },
    new Controllers(controllers, discovered),
    branch,
  );
  for (const declaration of lookup.declarations) branch.declare(declaration);
  return tableOf(lookup, cache);
}

function storeOf(cache: FlowOptions['cache'] = true): CacheStore | undefined {
  if (typeof cache === 'boolean') return cache ? memoryCache() : undefined;
  return 'get' in cache ? cache : (cache.store ?? memoryCache());
}
