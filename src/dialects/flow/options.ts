import { aCacheStore, type CacheStore } from '../../cache/store.js';
import { type Class, isClass } from '../../common/class.js';
import { aString, isPlainObject, listOf, type Rule, recordOf, rule, shape } from '../../common/options.js';
import { aPathMappingStore, type PathMappingStore } from '../../stores/path-mappings/store.js';
import type { FlowRoute } from './configuration/route-definition.js';
import { anObjectType, type ObjectType } from './parts/object-type.js';

/** An array of classes, looked up by class name, or an object keyed by the names that route files use. */
export type ClassCollection = readonly Class[] | Readonly<Record<string, Class>>;

/** Options for `flow()`. Exactly one of `root` and `routes` is required. */
export interface FlowOptions {
  /** Route objects in the format of Routes.yaml. Use this instead of `root` to define routes in code. */
  routes?: readonly FlowRoute[] | undefined;
  /** The folder that contains the app's `Configuration/` folder, as a path or a `file:` URL. */
  root?: string | URL | undefined;
  /** Maps each package key, such as `My.Demo`, to the folder that contains the package's `Configuration/`. */
  packages?: Readonly<Record<string, string | URL>> | undefined;
  /**
   * The Flow application context, such as `Production/Live`, which selects subfolders of `Configuration/`. Defaults to
   * the `FLOW_CONTEXT` environment variable, or to no context if that is unset.
   */
  context?: string | undefined;
  /**
   * The controllers that routes can dispatch to, in addition to discovered classes. Pass an array, whose classes serve
   * every package, or an object keyed by PHP class name or by package.
   *
   * @example
   * flow(router, { root: '.', controllers: { 'My.Demo': [ProductController] } });
   */
  controllers?: readonly Class[] | Readonly<Record<string, Class | ClassCollection>> | undefined;
  /**
   * The route part handlers that `handler` in `routeParts` can refer to: classes or object literals that implement
   * `matchValue` or `resolveValue`. Pass an array of classes, or an object keyed by full or short PHP class name.
   */
  partHandlers?: readonly Class[] | Readonly<Record<string, Class | object>> | undefined;
  /**
   * The object types that `objectType` in `routeParts` can refer to. Pass an array of classes, or an object keyed by
   * full or short PHP class name.
   */
  objectTypes?: readonly Class[] | Readonly<Record<string, ObjectType | Class>> | undefined;
  /**
   * The store that maps objects to their URL paths. Defaults to files in `.bothways/path-mappings`, under `root` or
   * else the working directory. Mappings are permanent data, so keep them across deployments.
   */
  pathMappings?: PathMappingStore | undefined;
  /**
   * The store that caches matches and links for routes with a part handler or an object type. Defaults to an in-memory
   * store. Pass `false` to disable caching.
   */
  cache?:
    | CacheStore
    | {
        /** The store, as an alternative to passing it directly. Defaults to an in-memory store. */
        store?: CacheStore | undefined;
      }
    | boolean
    | undefined;
}

const aClass = rule('a class itself, such as ProductController', isClass);
const aFolder = rule(
  'a path or a file: URL',
  (value) => typeof value === 'string' || (value instanceof URL && value.protocol === 'file:'),
);
const aList = rule('a list of routes', Array.isArray);

const classes: Rule = (value, path) => (Array.isArray(value) ? listOf(aClass) : recordOf(aClass))(value, path);
const packageClasses: Rule = (value, path) =>
  (Array.isArray(value) || isPlainObject(value) ? classes : aClass)(value, path);
const aHandler = rule('a class or an object literal', (value) => isClass(value) || isPlainObject(value));
const withStore = shape<{ store?: CacheStore }>({ store: aCacheStore });

export const flowOptions = shape<FlowOptions>({
  routes: aList,
  root: aFolder,
  packages: recordOf(aFolder),
  context: aString,
  controllers: (value, path) => (Array.isArray(value) ? classes : recordOf(packageClasses))(value, path),
  partHandlers: (value, path) => (Array.isArray(value) ? classes : recordOf(aHandler))(value, path),
  objectTypes: (value, path) => {
    if (Array.isArray(value)) classes(value, path);
    (Array.isArray(value) ? listOf(anObjectType) : recordOf(anObjectType))(value, path);
  },
  pathMappings: aPathMappingStore,
  cache: (value, path) => {
    if (typeof value !== 'boolean') (isPlainObject(value) && !('get' in value) ? withStore : aCacheStore)(value, path);
  },
});
