import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const projectFolder = fileURLToPath(new URL('../..', import.meta.url));
export const manifest = JSON.parse(readFileSync(join(projectFolder, 'package.json'), 'utf8'));

/** The build that is measured. npm changes the working folder, and keeps the caller's in INIT_CWD. */
export const distFolder = process.env.BOTHWAYS_DIST
  ? resolve(process.env.INIT_CWD ?? '', process.env.BOTHWAYS_DIST)
  : join(projectFolder, 'dist');

/** The URL of a public entry, such as `bothways/koa`. */
export function urlOf(specifier) {
  const file = manifest.exports[specifier.replace('bothways', '.')];
  return pathToFileURL(join(distFolder, file.replace('./dist/', ''))).href;
}

export function load(specifier) {
  return import(urlOf(specifier));
}
