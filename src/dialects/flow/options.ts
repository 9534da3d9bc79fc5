import { aCacheStore, type CacheStore } from '../../cache/store.js';
import { type Class, isClass } from '../../common/class.js';
import { aString, isPlainObject, listOf, type Rule, recordOf, rule, shape } from '../../common/options.js';
import { aPathMappingStore, type PathMappingStore } from '../../stores/path-mappings/store.js';
import type { FlowRoute } from './configuration/route-definition.js';
import { anObjectType, type ObjectType } from './parts/object-type.js';

/** Classes in a list, known by their own names, or by the names that route files use. */
export type Classes = readonly Class[] | Readonly<Record<string, Class>>;

/** The options of `flow`. */
export interface FlowOptions {
  /** The routes, as Routes.yaml would list them. Instead of `root`. */
  routes?: readonly FlowRoute[] | undefined;
  /** The folder that holds the app's Configuration/. */
  root?: string | URL | undefined;
  /** For each package key, the folder that holds its Configuration/. */
  packages?: Readonly<Record<string, string | URL>> | undefined;
  /** Such as `Production/Live`. By default the environment's FLOW_CONTEXT, else none. */
  context?: string | undefined;
  /** Classes for any package, classes by their PHP names, or classes by package: `{ 'My.Demo': [ProductController] }`. */
  controllers?: readonly Class[] | Readonly<Record<string, Class | Classes>> | undefined;
  /** What `handler` may name: classes, or object literals, with `matchValue` or `resolveValue`. */
  partHandlers?: readonly Class[] | Readonly<Record<string, Class | object>> | undefined;
  /** What `objectType` may name. */
  objectTypes?: readonly Class[] | Readonly<Record<string, ObjectType | Class>> | undefined;
  /** Where the paths of objects are kept. By default in .bothways/path-mappings, below `root` if there is one. */
  pathMappings?: PathMappingStore | undefined;
  /** Where the results of handlers and objects are cached, or `false` for nowhere. By default in memory. */
  cache?: CacheStore | { store?: CacheStore | undefined } | boolean | undefined;
}

const aClass = rule('a class itself, such as ProductController', isClass);
const aFolder = rule(
  'a path or a file: URL',
  (value) => typeof value === 'string' || (value instanceof URL && value.protocol === 'file:'),
);
const aList = rule('a list of routes', Array.isArray);

const classes: Rule = (value, path) => (Array.isArray(value) ? listOf(aClass) : recordOf(aClass))(value, path);
const ofPackage: Rule = (value, path) => (Array.isArray(value) || isPlainObject(value) ? classes : aClass)(value, path);
const aHandler = rule('a class or an object literal', (value) => isClass(value) || isPlainObject(value));
const withStore = shape<{ store?: CacheStore }>({ store: aCacheStore });

export const flowOptions = shape<FlowOptions>({
  routes: aList,
  root: aFolder,
  packages: recordOf(aFolder),
  context: aString,
  controllers: (value, path) => (Array.isArray(value) ? classes : recordOf(ofPackage))(value, path),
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
