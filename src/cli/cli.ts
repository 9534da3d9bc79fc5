import { createRequire } from 'node:module';
import { inspect } from 'node:util';
import { printableLines } from '../common/printable.js';
import type { AnyRouter } from '../routing/router.js';
import type { Output } from '../shell-requests/run.js';
import { findAppFile } from './app/find.js';
import { asksForJson, parseCommandLine } from './arguments.js';
import { type Command, ExitCode } from './command.js';
import { check } from './commands/check.js';
import { list } from './commands/list.js';
import { match } from './commands/match.js';
import { openapiCommand } from './commands/openapi.js';
import { resolve } from './commands/resolve.js';
import { run } from './commands/run.js';
import { sessionClean, sessionInstall } from './commands/session.js';
import { show } from './commands/show.js';
import { types } from './commands/types.js';
import { commandHelp, generalHelp } from './help.js';
import { type Colors, colorsFor } from './terminal.js';

const COMMANDS = [list, show, match, resolve, check, types, openapiCommand, run, sessionClean, sessionInstall];

/** Everything that the CLI needs from the process, injected so that tests can replace it. */
export interface CliEnvironment {
  readonly stdout: Output;
  readonly stderr: Output;
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly load: (file: string, command: Command) => Promise<AnyRouter>;
}

/** Runs one command line. Resolves to the exit code once all output is written. */
export async function runCli(
  argv: readonly string[],
  { stdout, stderr, cwd, env, load }: CliEnvironment,
): Promise<number> {
  const colors = colorsFor(stdout, env);
  let exitOnError: number = ExitCode.UNUSABLE;
  try {
    const { command, args } = parseCommandLine(argv, COMMANDS);
    if (args.has('version')) {
      await print(stdout, [ownVersion()]);
      return ExitCode.OK;
    }
    if (command === undefined || args.has('help')) {
      await print(stdout, command ? commandHelp(command, colors) : generalHelp(COMMANDS, colors));
      return args.has('help') ? ExitCode.OK : ExitCode.UNUSABLE;
    }
    const appFile = findAppFile(args.text('app'), cwd);
    const router = await load(appFile, command);
    exitOnError = ExitCode.FAILED;
    const {
      exit = ExitCode.OK,
      lines,
      json,
    } = await command.run(args, { router, appFile, cwd, colors, stdout, stderr });
    await print(stdout, args.has('json') && json !== undefined ? [asJson(json)] : lines);
    return exit;
  } catch (error) {
    const failure = formatError(error, argv, colorsFor(stderr, env));
    await Promise.allSettled([print(stderr, failure.stderr), print(stdout, failure.stdout)]);
    return exitOnError;
  }
}

/** Formats an error as the lines to print on stdout and stderr. */
export function formatError(
  error: unknown,
  argv: readonly string[],
  colors: Colors,
): Record<'stdout' | 'stderr', string[]> {
  const { code, message } = Object(error) as { code?: unknown; message?: string };
  // An error with a code is an expected failure from bothways, a driver or the OS. Any other is a bug: print its stack.
  const known = typeof code === 'string' ? { code, message: message || code } : undefined;
  const json = { error: known ?? { code: 'E_UNEXPECTED', message: message || inspect(error) } };
  return {
    stdout: asksForJson(argv, COMMANDS) ? [asJson(json)] : [],
    stderr: [`${colors.red('bothways:')} ${printableLines(String(known?.message ?? inspect(error)))}`],
  };
}

function ownVersion(): string {
  return (createRequire(import.meta.url)('bothways/package.json') as { version: string }).version;
}

/** Like `JSON.stringify`, but handles bigints, RegExps, functions and cycles, which `meta` and `defaults` may hold. */
function asJson(data: unknown): string {
  const ancestors: unknown[] = [];
  const replace = function (this: unknown, _key: string, value: unknown) {
    if (typeof value === 'bigint' || value instanceof RegExp) return String(value);
    if (typeof value === 'function') return value.name || '(anonymous)';
    if (typeof value !== 'object' || value === null) return value;
    ancestors.length = ancestors.indexOf(this) + 1;
    if (ancestors.includes(value)) return '(circular)';
    ancestors.push(value);
    return value;
  };
  // JSON.stringify leaves the upper control characters as they are, and terminals obey some of them.
  return JSON.stringify(data, replace, 2).replace(/[\x7f-\x9f]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`);
}

function print(output: Output, lines: readonly string[] = []): Promise<void> {
  return new Promise((done, fail) => {
    if (lines.length === 0) return done();
    // EPIPE is not a failure: the reader closed the pipe early, as `| head` does.
    output.write(`${lines.join('\n')}\n`, (error) =>
      error && (error as NodeJS.ErrnoException).code !== 'EPIPE' ? fail(error) : done(),
    );
  });
}
