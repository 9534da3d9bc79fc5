import { fileURLToPath } from 'node:url';
import { type Source, shortPath } from '../../common/call-site.js';
import { type Class, isClass } from '../../common/class.js';
import { didYouMean } from '../../common/nearest.js';
import { isPlainObject, isRecord, rule } from '../../common/options.js';
import { throwAt } from '../../common/throw-at.js';
import { isMiddlewareObject, isProcessorObject } from '../../http/middleware.js';
import { routesOf } from '../../routing/decorators/controller-routes.js';
import { discoveredClasses } from '../../routing/decorators/discover.js';
import { type ClassFile, indexFolder, looseName } from './class-file.js';
import { canonicalName, normalName, shortName } from './class-names.js';

/** Gives the path of a class's file, without its extension, for a name such as `Main/Home`. */
export type FileNaming = (name: string) => string;

/**
 * The classes that handler strings may name: an object by name, in which nested objects are namespaces; a folder, in
 * which sub-folders are; or a list of classes, such objects and folders. A function in the list names the files.
 */
export type Classes =
  string | URL | Readonly<Record<string, unknown>> | readonly (string | URL | Class | FileNaming | object)[];

interface Folder {
  readonly files: ReadonlyMap<string, ClassFile>;
  readonly naming: FileNaming | undefined;
}

const isSource = (value: unknown) => typeof value === 'string' || isRecord(value) || isClass(value);

export const someClasses = rule(
  'an object of classes by name, a folder, or a list of classes and folders',
  (value) =>
    isSource(value) || (Array.isArray(value) && value.every((one) => isSource(one) || typeof one === 'function')),
);

/** Finds the class, or the object, that a name stands for. It knows only what was passed or discovered. */
export class ClassRegistry {
  /** The name of the option that the classes came from, for errors. */
  readonly #option: string;
  readonly #discovered: ReadonlySet<Class>;
  readonly #passed = new Map<string, object>();
  readonly #folders: Folder[] = [];
  /** For a class that is known without a namespace, the whole name that it has been taken for. */
  readonly #takenFor = new Map<object, string>();

  constructor(router: object, option: string, classes: Classes = []) {
    this.#option = option;
    this.#discovered = discoveredClasses(router);
    this.#add(classes);
  }

  /** Adds folders, and imports all their files. */
  async import(folders: Classes): Promise<void> {
    for (const { files } of this.#add(folders)) for (const file of files.values()) await file.import();
  }

  /** What the user's code or route file means by a name, if anything. */
  find(name: string): object | undefined {
    const wanted = canonicalName(name);
    return byName(this.#passed, wanted) ?? this.#file(wanted)?.require() ?? byName(named(this.#discovered), wanted);
  }

  get(name: string, source: Source): object {
    const wanted = canonicalName(name);
    return this.find(wanted) ?? this.#withoutNamespace(wanted, source) ?? this.#unknown(wanted, source);
  }

  /** The whole name for one that may lack its namespace. */
  qualify(name: string, source: Source): string {
    const wanted = canonicalName(name);
    if (this.find(wanted)) return wanted;
    const names = this.#names().filter((known) => known.toLowerCase().endsWith(`\\${wanted.toLowerCase()}`));
    if (names.length <= 1) return names[0] ?? wanted;
    const remedy = 'Write the whole name, or also pass the one that you mean without a namespace.';
    return throwAt('E_AMBIGUOUS_CLASS', `"${name}" could be ${names.join(' or ')}. ${remedy}`, source);
  }

  /** Loads the files that a name with gaps could stand for, given the texts around its gaps. */
  preload(texts: readonly string[]): void {
    const fits = new RegExp(`^${texts.map((part) => looseName(part).replace(/[\\$]/g, '\\$&')).join('[^\\\\]*')}$`);
    for (const { files } of this.#folders)
      for (const [name, file] of files) if (fits.test(looseName(name))) file.require();
  }

  /**
   * What a name from a URL stands for. It loads nothing. Of the discovered classes it leaves out middleware, processors,
   * and controllers with decorated routes, whose guards would not run.
   */
  pick(name: string): object | undefined {
    const known = byName(this.#passed, name) ?? this.#file(name)?.loaded;
    if (known) return known;
    const found = byName(named(this.#discovered), name);
    const hasRole = found && (isMiddlewareObject(found.prototype) || isProcessorObject(found.prototype));
    return found && !hasRole && routesOf(found).length === 0 ? found : undefined;
  }

  /** `Home` may be `Main\Home`, unless it could as well be another. */
  #withoutNamespace(name: string, source: Source): object | undefined {
    const short = shortName(name);
    const found = this.#file(name) ? undefined : this.find(short);
    if (found === undefined) return undefined;
    const rivals = [...this.#names(), this.#takenFor.get(found) ?? name];
    const rival = rivals.find(
      (one) => normalName(one).endsWith(`\\${short.toLowerCase()}`) && normalName(one) !== normalName(name),
    );
    if (rival !== undefined) {
      const remedy = `Pass each class under its whole name in the option "${this.#option}".`;
      throwAt('E_AMBIGUOUS_CLASS', `"${short}" could be ${name} or ${rival}. ${remedy}`, source);
    }
    this.#takenFor.set(found, name);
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
      else if (isClass(one)) this.#passed.set(one.name, one);
      else if (isRecord(one)) this.#passed.set(one.constructor.name, one);
    }
    this.#folders.push(...folders);
    return folders;
  }

  #addNamespace(namespace: string, members: object, outer: readonly object[]): void {
    for (const [key, member] of Object.entries(members) as [string, unknown][]) {
      const name = canonicalName(`${namespace}\\${key}`);
      if (isNamespace(member)) {
        if (!outer.includes(member)) this.#addNamespace(name, member, [...outer, member]);
      } else if (isClass(member) || isRecord(member)) this.#passed.set(name, member);
    }
  }

  /** A file is spelt like its class, or all in lower case, or as the folder's function says. */
  #file(name: string): ClassFile | undefined {
    for (const { files, naming } of this.#folders) {
      const own = naming?.(name.replaceAll('\\', '/')).replaceAll('/', '\\');
      const file = files.get(own ?? name) ?? files.get(name) ?? files.get(name.toLowerCase());
      if (file) return file;
    }
    return undefined;
  }

  #names(): string[] {
    const inFolders = this.#folders.flatMap(({ files }) => [...files.keys()]);
    return [...new Set([...this.#passed.keys(), ...inFolders, ...named(this.#discovered).keys()])];
  }

  #unknown(name: string, source: Source): never {
    const [file, names] = [this.#file(name), this.#names()];
    const unescaped = names.find((known) => known.replaceAll('\\', '').toLowerCase() === name.toLowerCase());
    const remedy = file
      ? ` ${shortPath(file.path)} does not export it. Export it under that name, or as the default.`
      : unescaped?.includes('\\')
        ? ` Did you mean "${unescaped}"? In a JavaScript string, double each backslash or write a slash.`
        : `${didYouMean(name, names)} Pass it in the option "${this.#option}". In a folder, its file is spelt like the class, or all in lower case.`;
    return throwAt('E_UNKNOWN_CLASS', `Unknown class "${name}".${remedy}`, source);
  }
}

/** A module, or an object literal that holds classes. One with only methods is a controller. */
function isNamespace(value: unknown): value is object {
  if (!isPlainObject(value)) return false;
  const members = Object.values(value);
  return Symbol.toStringTag in value || members.some(isClass) || !members.some((one) => typeof one === 'function');
}

function named(classes: Iterable<Class>): Map<string, Class> {
  return new Map([...classes].map((Class) => [Class.name, Class]));
}

/** As in PHP, the letter case of a class name does not matter. */
function byName<Value>(values: ReadonlyMap<string, Value>, name: string): Value | undefined {
  const lower = name.toLowerCase();
  return values.get(name) ?? [...values].find(([known]) => known.toLowerCase() === lower)?.[1];
}
