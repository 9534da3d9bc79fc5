import { createRequire } from 'node:module';
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { shortPath } from '../../common/call-site.js';
import { type Class, isClass } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import onDemand from '../../common/on-demand.cjs';
import { isRecord } from '../../common/options.js';

const EXTENSION = /\.\w+$/;
const COMPILED = /\.[cm]?js$/;
const NEEDS_IMPORT = ['ERR_REQUIRE_ASYNC_MODULE', 'ERR_REQUIRE_CYCLE_MODULE', 'ERR_REQUIRE_ESM'];

/** A module that exports one class and is named after it. It is loaded lazily, when a route first refers to it. */
export class ClassFile {
  readonly path: string;
  #loaded: { Class: Class | undefined } | undefined;

  constructor(path: string) {
    this.path = path;
  }

  /** The class, or `undefined` if the file is not loaded yet or exports no matching class. */
  get loaded(): Class | undefined {
    return this.#loaded?.Class;
  }

  require(): Class | undefined {
    try {
      this.#loaded ??= { Class: this.#pick(createRequire(import.meta.url)(this.path)) };
      return this.loaded;
    } catch (cause) {
      if (!NEEDS_IMPORT.includes((cause as { code: string }).code)) throw cause;
      throw new BothwaysError(
        'E_CLASS_FILE',
        `${shortPath(this.path)} cannot be loaded synchronously: it has a top-level await, or imports a module that ` +
          "is still running. Pass the class itself, or load the folder with Fat-Free's await f3.autoload(folder).",
        { cause },
      );
    }
  }

  async import(): Promise<void> {
    this.#loaded ??= { Class: this.#pick(await import(pathToFileURL(this.path).href)) };
  }

  /** Picks the exported class that is named like the file, falling back to the default export. */
  #pick(exported: unknown): Class | undefined {
    if (!isRecord(exported)) return isClass(exported) ? exported : undefined;
    const wanted = looseName(basename(this.path).replace(EXTENSION, ''));
    const named = Object.entries(exported).find(([name, value]) => isClass(value) && looseName(name) === wanted);
    return this.#pick(named?.[1] ?? (exported.default === exported ? undefined : exported.default));
  }
}

/** Normalizes a name to compare a class with its file name: ignores case, hyphens, underscores and dots. */
export function looseName(name: string): string {
  return name.toLowerCase().replace(/[-_.]/g, '');
}

/** Indexes the modules in a folder by class name. For example, `main/home.js` gets the key `main\home`. */
export function indexFolder(folder: string): Map<string, ClassFile> {
  const cwd = resolve(folder);
  const ignore = ['**/node_modules/**', '**/*.d.{ts,mts,cts}', '**/*.{test,spec}.*'];
  const files = onDemand.tinyglobby().globSync('**/*.{js,mjs,cjs,jsx,ts,mts,cts,tsx}', { cwd, ignore });
  if (files.length === 0) {
    throw new BothwaysError(
      'E_EMPTY_FOLDER',
      `There is no JavaScript or TypeScript file in ${cwd}. A relative folder starts at the working directory.`,
    );
  }
  // Later map entries win, so the compiled files come last and override their sources.
  const sorted = files.sort().reverse();
  const entries = [...sorted.filter((file) => !COMPILED.test(file)), ...sorted.filter((file) => COMPILED.test(file))];
  return new Map(
    entries.map((file) => [file.replace(EXTENSION, '').replaceAll('/', '\\'), new ClassFile(join(cwd, file))]),
  );
}
