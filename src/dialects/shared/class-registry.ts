import { fileURLToPath } from 'node:url';
import { type Source, shortPath } from '../../common/call-site.js';
import { type Class, isClass } from '../../common/class.js';
import { didYouMean } from '../../common/nearest.js';
import { isPlainObject, isRecord, rule } from '../../common/options.js';
import { throwAt } from '../../common/throw-at.js';
import { isMiddlewareObject, isProcessorObject } from '../../http/middleware.js';
import { controllerRoutesOf } from '../../routing/decorators/controller-routes.js';
import { discoveredClasses } from '../../routing/decorators/discover.js';
import { type ClassFile, indexFolder, looseName } from './class-file.js';
import { canonicalName, normalName, shortName } from './class-names.js';

/** Maps a class name such as `Main/Home` to its file's path within the folder, without the extension. */
export type FileNaming = (name: string) => string;

/**
 * The classes that handler strings can refer to. Pass an object of classes by name (nested objects are namespaces), a
 * folder (subfolders are namespaces), or an array of classes, objects and folders. A function in the array maps a class
 * name such as `Main/Home` to its file's path within the folders, without the extension.
 *
 * @example
 * const byName: Classes = { Main: { Home } }; // 'Main\\Home'
 * const mixed: Classes = [Home, new URL('./controllers/', import.meta.url)];
 */
export type Classes =
  string | URL | Readonly<Record<string, unknown>> | readonly (string | URL | Class | FileNaming | object)[];

interface Folder {
  readonly files: ReadonlyMap<string, ClassFile>;
  readonly naming: FileNaming | undefined;
}

const isSource = (value: unknown) => typeof value === 'string' || isRecord(value) || isClass(value);

export const classesRule = rule(
  'an object of classes by name, a folder, or a list of classes and folders',
  (value) =>
    isSource(value) || (Array.isArray(value) && value.every((one) => isSource(one) || typeof one === 'function')),
);

/** Resolves names to classes or objects. Only classes that were passed in or discovered can be found. */
export class ClassRegistry {
  /** The name of the option that supplied the classes, for error messages. */
  readonly #option: string;
  readonly #discovered: ReadonlySet<Class>;
  readonly #registered = new Map<string, object>();
  readonly #folders: Folder[] = [];
  /** For each class registered without a namespace, the qualified name that was resolved to it. */
  readonly #resolvedAs = new Map<object, string>();

  constructor(router: object, option: string, classes: Classes = []) {
    this.#option = option;
    this.#discovered = discoveredClasses(router);
    this.#add(classes);
  }

  /** Adds folders, and imports all their files. */
  async import(folders: Classes): Promise<void> {
    for (const { files } of this.#add(folders)) for (const file of files.values()) await file.import();
  }

  /** Looks up a trusted name, one from the app's code or route files. May load the class's file. */
  find(name: string): object | undefined {
    const wanted = canonicalName(name);
    return (
      byName(this.#registered, wanted) ??
      this.#findFile(wanted)?.require() ??
      byName(indexByName(this.#discovered), wanted)
    );
  }

  /** Like `find`, but falls back to the name without its namespace, and throws if the class is unknown. */
  get(name: string, source: Source): object {
    const wanted = canonicalName(name);
    return this.find(wanted) ?? this.#findByShortName(wanted, source) ?? this.#throwUnknown(wanted, source);
  }

  /** Expands a name that may lack its namespace to the qualified name. Throws if several classes match. */
  qualify(name: string, source: Source): string {
    const wanted = canonicalName(name);
    if (this.find(wanted)) return wanted;
    const names = this.#names().filter((known) => known.toLowerCase().endsWith(`\\${wanted.toLowerCase()}`));
    if (names.length <= 1) return names[0] ?? wanted;
    const remedy = 'Write the whole name, or also pass the one that you mean without a namespace.';
    return throwAt('E_AMBIGUOUS_CLASS', `"${name}" could be ${names.join(' or ')}. ${remedy}`, source);
  }

  /**
   * Loads every file that a class name with placeholders could match, and returns the classes known so far that it
   * could match. `texts` is the text around the placeholders.
   */
  preload(texts: readonly string[]): object[] {
    const fits = new RegExp(`^${texts.map((part) => looseName(part).replace(/[\\$]/g, '\\$&')).join('[^\\\\]*')}$`);
    for (const { files } of this.#folders)
      for (const [name, file] of files) if (fits.test(looseName(name))) file.require();
    return this.#names().flatMap((name) => (fits.test(looseName(name)) && this.findUntrusted(name)) || []);
  }

  /**
   * Looks up an untrusted name, one from a URL, and never loads a file. Among discovered classes, it excludes
   * middleware, processors, and controllers with decorated routes, whose guards would be bypassed.
   */
  findUntrusted(name: string): object | undefined {
    const known = byName(this.#registered, name) ?? this.#findFile(name)?.loaded;
    if (known) return known;
    const found = byName(indexByName(this.#discovered), name);
    const hasRole = found && (isMiddlewareObject(found.prototype) || isProcessorObject(found.prototype));
    return found && !hasRole && controllerRoutesOf(found).length === 0 ? found : undefined;
  }

  /** Resolves `Main\Home` to a class registered as just `Home`. Throws if another namespace also has a `Home`. */
  #findByShortName(name: string, source: Source): object | undefined {
    const short = shortName(name);
    const found = this.#findFile(name) ? undefined : this.find(short);
    if (found === undefined) return undefined;
    const candidates = [...this.#names(), this.#resolvedAs.get(found) ?? name];
    const conflict = candidates.find(
      (one) => normalName(one).endsWith(`\\${short.toLowerCase()}`) && normalName(one) !== normalName(name),
    );
    if (conflict !== undefined) {
      const remedy = `Pass each class under its whole name in the option "${this.#option}".`;
      throwAt('E_AMBIGUOUS_CLASS', `"${short}" could be ${name} or ${conflict}. ${remedy}`, source);
    }
    this.#resolvedAs.set(found, name);
    return found;
  }

  #add(classes: Classes): Folder[] {
    const sources: unknown[] = [classes].flat();
    const naming = sources.find((one): one is FileNaming => typeof one === 'function' && !isClass(one));
    const folders: Folder[] = [];
    for (const one of sources) {
      if (typeof one === 'string' || one instanceof URL) {
        const paths = one instanceof URL ? [fileURLToPath(one)] : one.split(/[;|]/).map((path) => path.trim());
        folders.push(...paths.filter(Boolean).map((path) => ({ files: indexFolder(path), naming })));
      } else if (isPlainObject(one)) this.#addNamespace('', one, []);
      else if (isClass(one)) this.#registered.set(one.name, one);
      else if (isRecord(one)) this.#registered.set(one.constructor.name, one);
    }
    this.#folders.push(...folders);
    return folders;
  }

  #addNamespace(namespace: string, members: object, outer: readonly object[]): void {
    for (const [key, member] of Object.entries(members) as [string, unknown][]) {
      const name = canonicalName(`${namespace}\\${key}`);
      if (isNamespace(member)) {
        if (!outer.includes(member)) this.#addNamespace(name, member, [...outer, member]);
      } else if (isClass(member) || isRecord(member)) this.#registered.set(name, member);
    }
  }

  /** Finds a class's file. Tries the folder's naming function, then the exact name, then the name in lower case. */
  #findFile(name: string): ClassFile | undefined {
    for (const { files, naming } of this.#folders) {
      const own = naming?.(name.replaceAll('\\', '/')).replaceAll('/', '\\');
      const file = files.get(own ?? name) ?? files.get(name) ?? files.get(name.toLowerCase());
      if (file) return file;
    }
    return undefined;
  }

  #names(): string[] {
    const inFolders = this.#folders.flatMap(({ files }) => [...files.keys()]);
    return [...new Set([...this.#registered.keys(), ...inFolders, ...indexByName(this.#discovered).keys()])];
  }

  #throwUnknown(name: string, source: Source): never {
    const [file, names] = [this.#findFile(name), this.#names()];
    const unescaped = names.find((known) => known.replaceAll('\\', '').toLowerCase() === name.toLowerCase());
    const remedy = file
      ? ` ${shortPath(file.path)} does not export it. Export it under that name, or as the default.`
      : unescaped?.includes('\\')
        ? ` Did you mean "${unescaped}"? In a JavaScript string, double each backslash or write a slash.`
        : `${didYouMean(name, names)} Pass it in the option "${this.#option}". ` +
          'In a folder, its file is spelt like the class, or all in lower case.';
    return throwAt('E_UNKNOWN_CLASS', `Unknown class "${name}".${remedy}`, source);
  }
}

/**
 * Whether a value is a namespace: a module, or an object literal of classes. An object literal with methods and no
 * classes is a controller instead.
 */
function isNamespace(value: unknown): value is object {
  if (!isPlainObject(value)) return false;
  const members = Object.values(value);
  return Symbol.toStringTag in value || members.some(isClass) || !members.some((one) => typeof one === 'function');
}

function indexByName(classes: Iterable<Class>): Map<string, Class> {
  return new Map([...classes].map((Class) => [Class.name, Class]));
}

/** Prefers an exact match, then ignores case, because PHP class names are case-insensitive. */
function byName<Value>(values: ReadonlyMap<string, Value>, name: string): Value | undefined {
  const lower = name.toLowerCase();
  return values.get(name) ?? [...values].find(([known]) => known.toLowerCase() === lower)?.[1];
}
