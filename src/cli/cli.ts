import { createRequire } from 'node:module';
import { inspect } from 'node:util';
import type { AnyRouter } from '../routing/router.js';
import type { Output } from '../shell-requests/run.js';
import { findAppFile } from './app/find.js';
import { asksForJson, readArguments } from './arguments.js';
import { type Command, Exit } from './command.js';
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
import { type Paint, paintFor } from './terminal.js';

const COMMANDS = [list, show, match, resolve, check, types, openapiCommand, run, sessionClean, sessionInstall];

/** All that the command takes from its process. */
export interface CliEnvironment {
  readonly stdout: Output;
  readonly stderr: Output;
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly load: (file: string, command: Command) => Promise<AnyRouter>;
}

/** Runs one command line. Resolves to the exit code once everything is written. */
export async function runCli(
  argv: readonly string[],
  { stdout, stderr, cwd, env, load }: CliEnvironment,
): Promise<number> {
  const paint = paintFor(stdout, env);
  let exitOnError: number = Exit.UNUSABLE;
  try {
    const { command, args } = readArguments(argv, COMMANDS);
    if (args.has('version')) {
      await print(stdout, [ownVersion()]);
      return Exit.OK;
    }
    if (command === undefined || args.has('help')) {
      await print(stdout, command ? commandHelp(command, paint) : generalHelp(COMMANDS, paint));
      return args.has('help') ? Exit.OK : Exit.UNUSABLE;
    }
    const appFile = findAppFile(args.text('app'), cwd);
    const router = await load(appFile, command);
    exitOnError = Exit.FAILED;
    const { exit = Exit.OK, lines, json } = await command.run(args, { router, appFile, cwd, paint, stdout, stderr });
    await print(stdout, args.has('json') && json !== undefined ? [asJson(json)] : lines);
    return exit;
  } catch (error) {
    const failure = failureOf(error, argv, paintFor(stderr, env));
    await Promise.allSettled([print(stderr, failure.stderr), print(stdout, failure.stdout)]);
    return exitOnError;
  }
}

/** The lines that an error leaves on each stream. */
export function failureOf(
  error: unknown,
  argv: readonly string[],
  paint: Paint,
): Record<'stdout' | 'stderr', string[]> {
  const { code, message } = Object(error) as { code?: unknown; message?: string };
  // An error with a code was foreseen by us, a driver or the system. Any other is a fault in code, and needs its stack.
  const known = typeof code === 'string' ? { code, message: message || code } : undefined;
  const json = { error: known ?? { code: 'E_UNEXPECTED', message: message || inspect(error) } };
  return {
    stdout: asksForJson(argv, COMMANDS) ? [asJson(json)] : [],
    stderr: [`${paint.red('bothways:')} ${known?.message ?? inspect(error)}`],
  };
}

function ownVersion(): string {
  return (createRequire(import.meta.url)('bothways/package.json') as { version: string }).version;
}

/** `meta` and `defaults` may hold anything, also what JSON cannot. */
function asJson(data: unknown): string {
  const holders: unknown[] = [];
  const replace = function (this: unknown, _key: string, value: unknown) {
    if (typeof value === 'bigint' || value instanceof RegExp) return String(value);
    if (typeof value === 'function') return value.name || '(anonymous)';
    if (typeof value !== 'object' || value === null) return value;
    holders.length = holders.indexOf(this) + 1;
    if (holders.includes(value)) return '(circular)';
    holders.push(value);
    return value;
  };
  return JSON.stringify(data, replace, 2);
}

function print(output: Output, lines: readonly string[] = []): Promise<void> {
  return new Promise((done, fail) => {
    if (lines.length === 0) return done();
    // After EPIPE the reader has seen enough, as `| head` does.
    output.write(`${lines.join('\n')}\n`, (error) =>
      error && (error as NodeJS.ErrnoException).code !== 'EPIPE' ? fail(error) : done(),
    );
  });
}
