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
export class ConfigurationFolder {
  readonly path: string;
  /** Sorted paths relative to the folder, with forward slashes. */
  readonly #files: readonly string[];

  private constructor(path: string, files: readonly string[]) {
    this.path = path;
    this.#files = files;
  }

  /**
   * Lists the Configuration/ folder in `home`. `home` must exist, but Configuration/ is optional. `option` is the name
   * of the option that supplied `home`, for error messages.
   */
  static async open(home: string | URL, option: string): Promise<ConfigurationFolder> {
    const path = resolve(asPath(home), 'Configuration');
    try {
      const files = (await readdir(home)).includes('Configuration') ? await readdir(path, { recursive: true }) : [];
      return new ConfigurationFolder(path, files.map((file) => file.replaceAll('\\', '/')).sort());
    } catch (cause) {
      const problem = `Cannot read the folder of "${option}": ${(cause as Error).message}.`;
      throw new BothwaysError('E_FILE_UNREADABLE', `${problem} Name the folder that holds Configuration/.`, { cause });
    }
  }

  /** The base names of the files in all contexts. */
  get names(): string[] {
    return this.#files.map((file) => basename(file));
  }

  /** Returns the paths of the files in one context whose names pass `test`. */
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

/** Lists a context's subfolders. For `Production/Live`, they are `''`, `Production/` and `Production/Live/`. */
export function contextsOf(context: string): string[] {
  const names = context.split('/').filter(Boolean);
  return ['', ...names.map((_, index) => `${names.slice(0, index + 1).join('/')}/`)];
}

/**
 * Parses the files that contain `requiredText`. Skipping the rest keeps errors in unrelated settings from stopping the
 * app.
 */
export async function readFiles(paths: readonly string[], requiredText = ''): Promise<ConfigurationFile[]> {
  const files: ConfigurationFile[] = [];
  for (const path of paths) {
    const text = await readTextFile(path);
    if (text.includes(requiredText)) files.push({ path, data: parseYaml(text, path) });
  }
  return files;
}
