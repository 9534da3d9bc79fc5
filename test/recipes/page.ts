// Runs the code of docs/recipes.md. test/docs.test.ts type-checks it, apart from the block marked `generated`, whose
// types exist only after the page's commands have run.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterTest, type Host, listen } from '../support/hosts.js';
import { ROOT } from '../support/project.js';
import { ownFolder } from '../support/services.js';

export const PAGE = readFileSync(join(ROOT, 'docs/recipes.md'), 'utf8');

/** The page's blocks that name a file. */
export const FILES: Record<string, string> = Object.fromEntries(
  [...PAGE.matchAll(/^```[^\n]*file=(\S+)\n(.*?)^```$/gms)].map(([, name, code]) => [name, code]),
);

const PACKAGES = { 'Koa 2': 'koa2', 'Koa 3': 'koa', 'Express 4': 'express4', 'Express 5': 'express' };

/** The modules that the page leaves to its reader. */
const OWN_CODE = {
  'users.js': `
    export const users = [{ id: 1, email: 'amy@example.com' }, { id: 2, email: 'bob@example.com' }];
    export const checked = [];
    export const findUser = async (id) => users.find((user) => user.id === id);
    export async function checkPassword(email, password) {
      checked.push(email);
      return users.find((user) => user.email === email && password === 'correct');
    }`,
  'orders.js': `
    export const orders = new Map([[7, { buyer: 1, isPaid: false }]]);
    export const findOrder = async (id) => orders.get(id);
    export const markPaid = async (id) => void (orders.get(id).isPaid = true);`,
};

/** Makes the changes that the page asks of Koa's users, and picks the host's version. */
function portTo(host: Host, code: string): string {
  const ported =
    host.kind === 'express'
      ? code
      : code
          .replace("'bothways/express'", "'bothways/koa'")
          .replace("import express from 'express'", "import Koa from 'koa'")
          .replace('express()', 'new Koa()');
  return ported.replace(`from '${host.kind}'`, `from '${PACKAGES[host.name]}'`);
}

/** Writes the page's files to a new project. Its folder and variables apply until the current test ends. */
export async function recipesOn(host: Host, variables: Record<string, string> = {}) {
  const folder = await ownFolder();
  const write = (name: string, code: string) => writeFileSync(join(folder, name), portTo(host, code));
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  write('package.json', '{ "type": "module" }');
  for (const [name, code] of Object.entries({ ...FILES, ...OWN_CODE })) write(name, code);

  // The default session store writes below the working directory.
  const cwd = process.cwd();
  process.chdir(folder);
  afterTest(() => process.chdir(cwd));

  for (const [name, value] of Object.entries(variables)) {
    const previous = process.env[name];
    process.env[name] = value;
    afterTest(() => (previous === undefined ? delete process.env[name] : (process.env[name] = previous)));
  }
  return { folder, write, load: (name: string) => import(pathToFileURL(join(folder, name)).href) };
}

export const listenTo = (app) => listen(app.callback?.() ?? app);

/** The `Cookie` header with which a browser would follow a response. */
export const cookiesOf = (response): string =>
  (response.headers['set-cookie'] ?? []).map((cookie) => cookie.split(';')[0]).join('; ');
