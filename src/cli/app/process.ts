import { writeSync } from 'node:fs';
import { Server } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { BothwaysError } from '../../common/errors.js';
import { printableLines } from '../../common/printable.js';
import type { Output } from '../../shell-requests/run.js';
import { type Command, ExitCode } from '../command.js';
import { errorLines } from './load.js';

const LOAD_TIMEOUT_SECONDS = 60;
const REMEDY = 'Export the router from a file of its own, which only declares routes.';

/** Formats an error as the lines to print on stdout and stderr. */
type ErrorFormatter = (error: Error) => Record<'stdout' | 'stderr', readonly string[]>;

/**
 * Guards the process that the CLI shares with the app. The app assumes that it owns the process, so it may read `argv`,
 * listen on ports, print or exit while it loads.
 */
export class AppProcess {
  readonly stdout = outputOf(process.stdout);
  readonly stderr = outputOf(process.stderr);
  readonly #exit = process.exit.bind(process);
  /** While true, an exit that the CLI did not ask for is reported, because it would silently abort the command. */
  #reportsEarlyExit = false;
  #runsRoute = false;
  readonly #formatError: ErrorFormatter;

  constructor(formatError: ErrorFormatter) {
    this.#formatError = formatError;
  }

  async load<Loaded>(load: () => Promise<Loaded>, { runsRoute }: Command): Promise<Loaded> {
    // Hide the CLI's arguments from an app that parses its own flags.
    process.argv.length = 2;
    process.setSourceMapsEnabled(true);
    listenOnFreePorts();
    const restoreStdout = divertStdout();
    process.on('uncaughtException', this.#warn).on('exit', this.#explainExit);
    this.#reportsEarlyExit = true;

    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<never>((_, fail) => {
      const message = `The app has not finished loading after ${LOAD_TIMEOUT_SECONDS} seconds.\n  ${REMEDY}`;
      timer = setTimeout(() => fail(new BothwaysError('E_APP_LOAD', message)), LOAD_TIMEOUT_SECONDS * 1000).unref();
    });
    const loaded = await Promise.race([load(), timeout]).finally(() => clearTimeout(timer));
    // Wait one turn of the event loop, so that "listening" messages are printed while stdout is still diverted.
    await setImmediate();
    if (runsRoute) {
      this.#runsRoute = true;
      // From here on, the route decides the exit code.
      process.exitCode = undefined;
      restoreStdout();
      process.off('uncaughtException', this.#warn);
      this.#reportsEarlyExit = false;
    }
    return loaded;
  }

  /** Flushes stdout and stderr, then exits, even if the app still has open handles. */
  async exit(code: number): Promise<void> {
    await Promise.all([this.stdout, this.stderr].map((output) => new Promise((done) => output.write('', done))));
    this.#reportsEarlyExit = false;
    this.#exit(code || (this.#runsRoute ? process.exitCode : ExitCode.OK));
  }

  /**
   * Uncaught errors are only warnings: inspecting routes does not need, say, a database pool that failed to connect.
   */
  readonly #warn = (error: unknown) => {
    const lines = ['bothways: Ignoring an error that the app did not handle.', ...errorLines(error)];
    this.stderr.write(`${printableLines(lines.join('\n  '))}\n`, () => {});
  };

  readonly #explainExit = () => {
    if (!this.#reportsEarlyExit) return;
    process.exitCode = ExitCode.UNUSABLE;
    const message = `The app ended the process, or waits for something that never happens.\n  ${REMEDY}`;
    const { stdout, stderr } = this.#formatError(new BothwaysError('E_APP_LOAD', message));
    for (const line of stderr) writeSync(2, `${line}\n`);
    for (const line of stdout) writeSync(1, `${line}\n`);
  };
}

/**
 * Captures the stream's current methods, so that patching it later has no effect on the CLI's output. Write errors are
 * reported only through the `write` callback.
 */
function outputOf(stream: NodeJS.WriteStream): Output {
  stream.on('error', () => {});
  const write = stream.write.bind(stream);
  return { isTTY: stream.isTTY, write, on: stream.on.bind(stream), off: stream.off.bind(stream) };
}

/** Redirects the app's stdout to stderr, so that stdout holds only the CLI's output. Returns an undo function. */
function divertStdout(): () => void {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return () => {
    process.stdout.write = write;
  };
}

/**
 * Makes every server listen on a free loopback port instead of the port or socket that it asks for, because another
 * instance of the app may be running. The servers must still start, because the app may wait for them.
 */
function listenOnFreePorts(): void {
  const listen = Reflect.get(Server.prototype, 'listen') as (this: Server, ...args: unknown[]) => Server;
  Server.prototype.listen = function (this: Server, ...args: unknown[]) {
    return listen.call(this, 0, '127.0.0.1', ...args.filter((argument) => typeof argument === 'function'));
  };
}
