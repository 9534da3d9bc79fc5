import { pathToFileURL } from 'node:url';
import { type Class, isClass } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import { aString, checkOptions, isRecord, shape } from '../../common/options.js';
import { isMiddlewareObject, isProcessorObject, type Middleware, type Processor } from '../../http/middleware.js';
import { controllerRoutesOf } from './controller-routes.js';
import { ownMetadataOf } from './metadata.js';

/** The options of `discover`. */
export interface DiscoverOptions {
  /** The directory that relative globs are resolved against. Defaults to `process.cwd()`. */
  cwd?: string | undefined;
}

/** The part of a router that discovery needs. */
interface Registry {
  /** Receives each middleware class that is found. */
  use(middleware: Middleware): unknown;
  /** Receives each response processor that is found. */
  process(processor: Processor): unknown;
  /** Receives the controllers that are found. */
  controller(...classes: Class[]): unknown;
}

const DISCOVERED = Symbol.for('bothways.discovered');
const discoverOptions = shape<DiscoverOptions>({ cwd: aString });

/**
 * Imports the files that match a glob, sorted by path, and registers the controllers, middleware and response
 * processors that they export. Resolves to the classes that it registered.
 *
 * @throws `E_EMPTY_GLOB` if no JavaScript or TypeScript file matches.
 *
 * @example
 * await discover(router, 'app/{controllers,middleware}/*.js');
 */
export async function discover(
  router: Registry,
  glob: string | readonly string[],
  options: DiscoverOptions = {},
): Promise<Class[]> {
  checkOptions(options, discoverOptions);
  const known = discoveredClasses(router);
  const found = new Set<Class>();
  for (const file of await findModules(glob, options.cwd))
    for (const Class of await exportedClasses(file)) found.add(Class);
  // `abstract` is erased at run time, and a method defined as a field isn't on the prototype either. So a class counts
  // as abstract only if it lacks the method and another discovered class extends it.
  const isAbstract = (Class: Class, method: string) =>
    !(method in Class.prototype) && [...found].some((Other) => Other.prototype instanceof Class);

  return [...found].filter((Class) => {
    if (known.has(Class) || ownMetadataOf(Class).some(({ kind }) => kind === 'skip')) return false;
    known.add(Class);
    if (isMiddlewareObject(Class.prototype) && !isAbstract(Class, 'handle')) router.use(Class as Middleware);
    else if (isProcessorObject(Class.prototype) && !isAbstract(Class, 'process')) router.process(Class as Processor);
    else if (controllerRoutesOf(Class).length > 0) router.controller(Class);
    else return false;
    return true;
  });
}

/** Returns every class that `discover` has seen for a router, decorated or not. String handlers can refer to them. */
export function discoveredClasses(router: object): Set<Class> {
  if (!Object.hasOwn(router, DISCOVERED)) Object.defineProperty(router, DISCOVERED, { value: new Set() });
  return (router as { [DISCOVERED]: Set<Class> })[DISCOVERED];
}

/** Returns the sorted absolute paths of the matching JavaScript and TypeScript files. Throws if there are none. */
export async function findModules(glob: string | readonly string[], cwd = process.cwd()): Promise<string[]> {
  const tinyglobby = await import('tinyglobby');
  const found = await tinyglobby.glob(glob, { cwd, absolute: true, ignore: ['**/node_modules/**'] });
  const modules = found.filter((file) => /\.[cm]?[jt]sx?$/.test(file) && !/\.d\.[cm]?ts$/.test(file));
  if (modules.length > 0) return modules.sort();
  throw new BothwaysError(
    'E_EMPTY_GLOB',
    `No JavaScript or TypeScript file matches ${String(glob)} in ${cwd}. Check the extension, and the "cwd" option.`,
  );
}

export async function exportedClasses(file: string): Promise<Class[]> {
  const exported = (await import(pathToFileURL(file).href)) as Record<string, unknown>;
  // A CommonJS file's `module.exports` arrives as the default export.
  const values = [...Object.values(exported), ...(isRecord(exported.default) ? Object.values(exported.default) : [])];
  return [...new Set(values.filter(isClass))];
}
