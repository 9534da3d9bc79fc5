import { readdir } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { shortPath } from '../../../common/call-site.js';
import { BothwaysError } from '../../../common/errors.js';
import { readTextFile } from '../../../common/text-file.js';
import type { Warnings } from '../../../common/warnings.js';
import type { OnUnknownKey } from './keys.js';
import { blameOddSpace, oddSpaceIn } from './odd-spaces.js';
import { parseYaml } from './yaml-file.js';

export interface ConfigurationFile {
  readonly path: string;
  readonly data: unknown;
  /** Set for a package's file. The app's author cannot edit that, so a key that Flow ignores only gives a warning. */
  readonly onUnknownKey: OnUnknownKey | undefined;
}

/** The Configuration/ folder of the app or of a package. */
export class ConfigurationFolder {
  readonly path: string;
  /** Sorted paths relative to the folder, with forward slashes. */
  readonly #files: readonly string[];
  readonly #isPackage: boolean;
  readonly #warnings: Warnings;

  private constructor(path: string, files: readonly string[], isPackage: boolean, warnings: Warnings) {
    this.#isPackage = isPackage;
    this.#warnings = warnings;
    this.path = path;
    this.#files = files;
  }

  /**
   * Lists the Configuration/ folder in `home`. `home` must exist, but Configuration/ is optional. `option` is the name
   * of the option that supplied `home`, for error messages.
   */
  static async open(home: string | URL, option: string, warnings: Warnings): Promise<ConfigurationFolder> {
    const path = resolve(asPath(home), 'Configuration');
    try {
      const files = (await readdir(home)).includes('Configuration') ? await readdir(path, { recursive: true }) : [];
      return new ConfigurationFolder(
        path,
        files.map((file) => file.replaceAll('\\', '/')).sort(),
        option !== 'root',
        warnings,
      );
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

  findInAnyContext(test: (name: string) => boolean): string[] {
    return this.#files.filter((file) => test(basename(file))).map((file) => join(this.path, file));
  }

  /**
   * Parses the files that contain `requiredText`, and passes each to `interpret`. Skipping the rest keeps errors in
   * unrelated settings from stopping the app.
   */
  async read<Item>(
    paths: readonly string[],
    interpret: (file: ConfigurationFile) => Item[],
    requiredText = '',
  ): Promise<Item[]> {
    const onUnknownKey: OnUnknownKey = (warning) => this.#warnings.add(warning);
    const items: Item[][] = [];
    for (const path of paths) {
      const text = await readTextFile(path);
      if (!text.includes(requiredText)) continue;
      const oddSpace = oddSpaceIn(text, path);
      try {
        items.push(
          interpret({ path, data: parseYaml(text, path), onUnknownKey: this.#isPackage ? onUnknownKey : undefined }),
        );
      } catch (error) {
        if (oddSpace) blameOddSpace(error, oddSpace);
        throw error;
      }
      if (oddSpace) this.#warnings.add(oddSpace);
    }
    return items.flat();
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

/** Returns a test for the files of one kind, such as Settings.yaml and Settings.Routes.yaml. */
export function isOfKind(kind: string): (name: string) => boolean {
  return (name) => name.startsWith(`${kind}.`) && name.endsWith('.yaml');
}
