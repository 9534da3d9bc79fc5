import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isExpressApp } from '../../adoption/hosts/express-layers.js';
import { shortPath } from '../../common/call-site.js';
import { BothwaysError } from '../../common/errors.js';
import { type AnyRouter, CORE } from '../../routing/router.js';
import { nearestManifest } from './find.js';
import { hostAppAmong, routerForHostApp } from './host-app.js';
import { observeHosts } from './observe.js';

const TYPESCRIPT = /\.(?:[cm]?ts|tsx)$/;
const INSTALL_TSX = 'Install it with: npm install --save-dev tsx. Or point --app at the compiled JavaScript.';

/**
 * Imports the app's file and returns its router: the default export, or the export named `router`. If the file exports
 * an Express or Koa app instead, by default or as `app`, returns a router that has adopted it.
 */
export async function loadRouter(file: string): Promise<AnyRouter> {
  const lacksTsx = TYPESCRIPT.test(file) && !(await registerTsx(file));
  if (lacksTsx && !(process.features as { typescript?: unknown }).typescript) {
    throw new BothwaysError(
      'E_NO_TSX',
      `${shortPath(file)} is TypeScript, and loading it needs tsx.\n  ${INSTALL_TSX}`,
    );
  }
  const usesRequire = TYPESCRIPT.test(file) && !lacksTsx && isCommonJs(file);
  await observeHosts(file);
  let exported: Record<string, unknown>;
  let candidates: unknown[];
  try {
    // Use `require` for CommonJS TypeScript. Loaded with `import` under tsx's hooks, the file could not require an ES
    // module such as this library.
    exported = usesRequire
      ? { default: createRequire(file)(file) }
      : ((await import(pathToFileURL(file).href)) as Record<string, unknown>);
    // A CommonJS file's `module.exports` arrives as the default export.
    const holders = [exported, Object(exported.default) as object];
    const awaitExports = (...names: string[]) =>
      Promise.all(holders.flatMap((holder) => names.map((name) => exportOf(holder, name))));
    candidates = await awaitExports('default', 'router');
    if (!candidates.some(isRouter)) candidates.push(...(await awaitExports('app', 'server')));
  } catch (cause) {
    const lines = errorLines(cause);
    // For a syntax error in an ES module, Node gives the location only in its crash output, not on the error.
    const lacksLocation = cause instanceof SyntaxError && lines.length === 1;
    const hint = lacksLocation ? 'Run the file by itself to see where.' : 'Fix that, and run this again.';
    const remedy = lacksTsx ? `Node ran it without tsx. ${INSTALL_TSX}` : hint;
    const message = [`${shortPath(file)} failed to load.`, ...lines, remedy].join('\n  ');
    throw new BothwaysError('E_APP_LOAD', message, { cause });
  }
  const router = candidates.find(isRouter);
  if (router) return router;
  const app = hostAppAmong(candidates);
  if (app) return routerForHostApp(app, shortPath(file));

  const isUsable = ([, one]: [string, unknown]) => isRouter(one) || hostAppAmong([one]) !== undefined;
  const [name, found] = Object.entries({ ...Object(exported.default), ...exported }).find(isUsable) ?? [];
  const remedy = name
    ? `It exports one as "${name}". Add: export { ${name} as ${isRouter(found) ? 'router' : 'app'} }`
    : 'Add "export default router" or "export { router }", or in CommonJS "module.exports = router". ' +
      'An Express or Koa app will do as well.';
  throw new BothwaysError('E_NO_ROUTER', `${shortPath(file)} exports no router.\n  ${remedy}`);
}

/** In Express 4, reading `app.router` throws. */
function exportOf(holder: object, name: string): unknown {
  return isExpressApp(holder) ? Object.getOwnPropertyDescriptor(holder, name)?.value : Reflect.get(holder, name);
}

function isCommonJs(file: string): boolean {
  if (/\.[cm]ts$/.test(file)) return file.endsWith('.cts');
  return nearestManifest(dirname(file))?.fields.type !== 'module';
}

function isRouter(value: unknown): value is AnyRouter {
  return typeof value === 'object' && value !== null && CORE in value;
}

/**
 * Registers tsx's ESM and CommonJS hooks by importing it. Prefers the project's copy, because the CLI may be installed
 * globally. Returns `false` if tsx is not installed.
 */
async function registerTsx(file: string): Promise<boolean> {
  for (const from of [file, import.meta.url]) {
    let tsx: string;
    try {
      tsx = createRequire(from).resolve('tsx');
    } catch {
      continue;
    }
    await import(pathToFileURL(tsx).href);
    return true;
  }
  return false;
}

/** Formats an error as its message, followed by the first stack frame in the app's own code. */
export function errorLines(error: unknown): string[] {
  if (!(error instanceof Error)) return [String(error)];
  const { name, message, stack = '', code = '' } = error as NodeJS.ErrnoException;
  const lines = `${name}: ${message || code}`.split('\n');
  if (String(code).startsWith('E_')) return lines;
  const frames = stack.split('\n').filter((line) => /^\s+at .*:\d+:\d+\)?$/.test(line));
  const frame = frames.find((line) => !/node:|node_modules|[/\\]cli[/\\]app[/\\]load\./.test(line));
  // For a syntax error in CommonJS, Node puts the location at the top of the stack, before the message.
  const location = frame?.trim() ?? /^\S.*:\d+(?=\n)/.exec(stack.startsWith(name) ? '' : stack)?.[0];
  return location ? [...lines, `  ${location.replace('file://', '')}`] : lines;
}
