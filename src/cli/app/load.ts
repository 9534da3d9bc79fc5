import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { shortPath } from '../../common/call-site.js';
import { BothwaysError } from '../../common/errors.js';
import { type AnyRouter, CORE } from '../../routing/router.js';
import { nearestManifest } from './find.js';

const TYPESCRIPT = /\.(?:[cm]?ts|tsx)$/;
const INSTALL_TSX = 'Install it with: npm install --save-dev tsx. Or point --app at the compiled JavaScript.';

/** Imports the app's file and returns its router: the default export, or the export named `router`. */
export async function loadRouter(file: string): Promise<AnyRouter> {
  const lacksTsx = TYPESCRIPT.test(file) && !(await registerTsx(file));
  if (lacksTsx && !(process.features as { typescript?: unknown }).typescript) {
    throw new BothwaysError(
      'E_NO_TSX',
      `${shortPath(file)} is TypeScript, and loading it needs tsx.\n  ${INSTALL_TSX}`,
    );
  }
  const usesRequire = TYPESCRIPT.test(file) && !lacksTsx && isCommonJs(file);
  let exported: Record<string, unknown>;
  let candidates: unknown[];
  try {
    // Use `require` for CommonJS TypeScript. Loaded with `import` under tsx's hooks, the file could not require an ES
    // module such as this library.
    exported = usesRequire
      ? { default: createRequire(file)(file) }
      : ((await import(pathToFileURL(file).href)) as Record<string, unknown>);
    // A CommonJS file's `module.exports` arrives as the default export.
    const inner = Object(exported.default) as Record<string, unknown>;
    candidates = await Promise.all([exported.default, exported.router, inner.default, inner.router]);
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

  const [name] = Object.entries({ ...Object(exported.default), ...exported }).find(([, one]) => isRouter(one)) ?? [];
  const remedy = name
    ? `It exports one as "${name}". Add: export { ${name} as router }`
    : 'Add "export default router" or "export { router }", or in CommonJS "module.exports = router".';
  throw new BothwaysError('E_NO_ROUTER', `${shortPath(file)} exports no router.\n  ${remedy}`);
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
