import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { distFolder, manifest, projectFolder } from '../../harness/bothways.js';
import { routesOf } from '../../harness/tables.js';

export const ROUTES = 1000;
const ROUTES_A_FILE = 50;

const compilerOptions = {
  target: 'es2023',
  module: 'nodenext',
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  types: ['node'],
};

const isNumber = (key) => /_(?:id|number)$/.test(key);
const typeOf = (key) => (isNumber(key) ? 'number' : 'string');

/** A route whose handler uses each value by its type, with a binding or a schema where one fits, and two links to it. */
function declarationOf({ index, name, verb, pattern, keys }) {
  const typed = pattern.replace(/\{(\w+)\}/g, (whole, key) => (isNumber(key) ? `{${key}:int}` : whole));
  const options = [`name: '${name}'`];
  const uses = keys.map((key) => `request.params.${key}.${isNumber(key) ? 'toFixed' : 'trim'}()`);
  if (keys.includes('org')) {
    options.push('bind: { org: Organisation }');
    uses[keys.indexOf('org')] = 'request.params.org.title';
  }
  if (verb === 'post' || verb === 'patch') {
    options.push(`validate: z.object({ title${index}: z.string(), count: z.number().optional() })`);
    uses.push(`request.data.title${index}.trim()`);
  }
  const values = `{ ${keys.map((key) => `${key}: ${isNumber(key) ? 7 : "'x'"}`).join(', ')} }`;
  return `
export const route${index} = router.${verb}('${typed}', { ${options.join(', ')} }, (request) => [${uses.join(', ')}]);
router.uri(route${index}, ${values});
router.uri('${name}', ${values});
`;
}

/** The mistakes at the end show that the types are there: an expected error that does not occur fails the check. */
function moduleOf(routes) {
  const { index, name } = routes.at(-1);
  return `import { z } from 'zod';
import { Organisation, router } from './app.js';
${routes.map(declarationOf).join('')}
// @ts-expect-error
router.get('/wrong/${index}/{id:int}', (request) => request.params.id.trim());
// @ts-expect-error
router.uri(route${index}, {});
// @ts-expect-error
router.uri('${name}', {});
// @ts-expect-error
router.uri('no such name');
`;
}

function namesOf(routes) {
  const lines = routes.map(
    ({ name, keys }) => `    '${name}': Route<{ ${keys.map((key) => `${key}: ${typeOf(key)}`).join('; ')} }>;`,
  );
  return `import type { Route } from 'bothways';

declare module 'bothways' {
  interface RouteNames {
${lines.join('\n')}
  }
}
`;
}

const APP = `import { Router } from 'bothways/koa';

export const router = new Router();

export class Organisation {
  constructor(readonly title: string) {}

  static async resolve(value: string): Promise<Organisation | null> {
    return new Organisation(value);
  }
}
`;

/** Writes a project that has the build installed as its package `bothways`. */
export function writeProject(folder) {
  const place = (path) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    return join(folder, path);
  };
  const write = (path, text) => writeFileSync(place(path), text);
  const link = (path, target) => symlinkSync(target, place(path), 'junction');

  write('package.json', JSON.stringify({ type: 'module' }));
  write('tsconfig.json', JSON.stringify({ compilerOptions, include: ['src'] }));
  write('node_modules/bothways/package.json', JSON.stringify(manifest));
  link('node_modules/bothways/dist', distFolder);
  link('node_modules/@types', join(projectFolder, 'node_modules/@types'));
  link('node_modules/zod', join(projectFolder, 'bench/node_modules/zod'));

  const routes = routesOf('github')
    .filter(({ keys }) => keys.length > 0)
    .slice(0, ROUTES);
  write('src/app.ts', APP);
  write('src/names.ts', namesOf(routes));
  for (let start = 0; start < ROUTES; start += ROUTES_A_FILE) {
    write(`src/routes-${start}.ts`, moduleOf(routes.slice(start, start + ROUTES_A_FILE)));
  }
}
