import { readdir } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { shortPath } from '../../../common/call-site.js';
import { BothwaysError } from '../../../common/errors.js';
import { readTextFile } from '../../../common/text-file.js';
import { parseYaml } from './yaml-file.js';

export interface ConfigurationFile {
  readonly path: string;
  readonly data: unknown;
}

/** The Configuration/ folder of the app or of a package. */
export class Folder {
  readonly path: string;
  /** Relative, with forward slashes, sorted. */
  readonly #files: readonly string[];

  private constructor(path: string, files: readonly string[]) {
    this.path = path;
    this.#files = files;
  }

  /** `option` names where `home` was given. A package need not have a Configuration/, but it has to exist. */
  static async open(home: string | URL, option: string): Promise<Folder> {
    const path = resolve(asPath(home), 'Configuration');
    try {
      const files = (await readdir(home)).includes('Configuration') ? await readdir(path, { recursive: true }) : [];
      return new Folder(path, files.map((file) => file.replaceAll('\\', '/')).sort());
    } catch (cause) {
      const problem = `Cannot read the folder of "${option}": ${(cause as Error).message}.`;
      throw new BothwaysError('E_FILE_UNREADABLE', `${problem} Name the folder that holds Configuration/.`, { cause });
    }
  }

  /** The names of its files, whatever their context. */
  get names(): string[] {
    return this.#files.map((file) => basename(file));
  }

  /** The paths of the files of one context whose names pass a test. */
  find(context: string, test: (name: string) => boolean): string[] {
    const isWanted = (file: string) => file === context + basename(file) && test(basename(file));
    return this.#files.filter(isWanted).map((file) => join(this.path, file));
  }

  toString(): string {
    return shortPath(this.path);
  }
}

export function asPath(folder: string | URL): string {
  return typeof folder === 'string' ? folder : fileURLToPath(folder);
}

/** `Production/Live` gives the subfolders `''`, `Production/` and `Production/Live/`. */
export function contextsOf(context: string): string[] {
  const names = context.split('/').filter(Boolean);
  return ['', ...names.map((_, index) => `${names.slice(0, index + 1).join('/')}/`)];
}

/** Leaves out the files that lack the text `mention`, so that a fault in unrelated settings does not stop the app. */
export async function readFiles(paths: readonly string[], mention = ''): Promise<ConfigurationFile[]> {
  const files: ConfigurationFile[] = [];
  for (const path of paths) {
    const text = await readTextFile(path);
    if (text.includes(mention)) files.push({ path, data: parseYaml(text, path) });
  }
  return files;
}
