import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { shortPath } from '../../common/call-site.js';
import { BothwaysError, describe } from '../../common/errors.js';

const EXTENSIONS = ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs'];
const FIELD = '"bothways": { "app": "src/routes.ts" }';

export interface Manifest {
  readonly file: string;
  readonly fields: Readonly<Record<string, unknown>>;
}

/** Reads the nearest package.json, searching from `folder` upwards. */
export function nearestManifest(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return dirname(folder) === folder ? undefined : nearestManifest(dirname(folder));
  try {
    return { file, fields: Object(JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''))) };
  } catch (cause) {
    throw new BothwaysError('E_FILE_UNREADABLE', `Cannot read ${shortPath(file)}: ${(cause as Error).message}`, {
      cause,
    });
  }
}

/** Returns the absolute path of the app's file, from `--app` or else from `bothways.app` in package.json. */
export function findAppFile(given: string | undefined, cwd: string): string {
  if (given !== undefined) return assertFile(resolve(cwd, given), '--app');
  const manifest = nearestManifest(cwd);
  const settings = manifest?.fields.bothways;
  if (manifest === undefined || settings === undefined) {
    const remedy = `Pass --app FILE, or add ${FIELD} to package.json.`;
    throw new BothwaysError('E_NO_APP', `Which file exports your router?\n  ${remedy}`);
  }
  const { app } = Object(settings) as { app?: unknown };
  const field = `"bothways.app" in ${shortPath(manifest.file)}`;
  if (typeof app === 'string') return assertFile(resolve(dirname(manifest.file), app), field);
  throw new BothwaysError('E_NO_APP', `${field} must be a path, not ${describe(app)}.\n  Write ${FIELD}.`);
}

function assertFile(file: string, origin: string): string {
  const isFile = (path: string) => existsSync(path) && statSync(path).isFile();
  if (isFile(file)) return file;
  const similar = EXTENSIONS.map((extension) => file.replace(/\.[cm]?[jt]s$/, '') + extension).find(isFile);
  const problem = existsSync(file) ? `${shortPath(file) || '.'} is a folder.` : `There is no file ${shortPath(file)}.`;
  const hint = similar ? ` Did you mean ${shortPath(similar)}?` : '';
  throw new BothwaysError('E_NO_APP', `${problem}${hint}\n  Point ${origin} at the file that exports your router.`);
}
