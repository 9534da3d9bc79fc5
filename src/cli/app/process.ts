import { writeSync } from 'node:fs';
import { Server } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { BothwaysError } from '../../common/errors.js';
import type { Output } from '../../shell-requests/run.js';
import { type Command, Exit } from '../command.js';
import { linesOf } from './load.js';

const LOAD_SECONDS = 60;
const APART = 'Export the router from a file of its own, which only declares routes.';

/** What to say of an error, on each stream. */
type Wording = (error: Error) => Record<'stdout' | 'stderr', readonly string[]>;

/** The process that the command shares with the app, which was written to have one to itself. */
export class AppProcess {
  readonly stdout = outputOf(process.stdout);
  readonly stderr = outputOf(process.stderr);
  readonly #exit = process.exit.bind(process);
  /** Whether an exit that is not ours would leave the command's work undone without a word. */
  #expectsOwnExit = false;
  #runsRoute = false;
  readonly #wordsFor: Wording;

  constructor(wordsFor: Wording) {
    this.#wordsFor = wordsFor;
  }

  async load<Loaded>(load: () => Promise<Loaded>, { runsRoute }: Command): Promise<Loaded> {
    // An app that reads its own flags would trip over ours.
    process.argv.length = 2;
    process.setSourceMapsEnabled(true);
    keepPortsFree();
    const restoreStdout = divertStdout();
    process.on('uncaughtException', this.#warn).on('exit', this.#explainExit);
    this.#expectsOwnExit = true;

    let timer: NodeJS.Timeout | undefined;
    const tooLong = new Promise<never>((_, fail) => {
      const message = `The app has not finished loading after ${LOAD_SECONDS} seconds.\n  ${APART}`;
      timer = setTimeout(() => fail(new BothwaysError('E_APP_LOAD', message)), LOAD_SECONDS * 1000).unref();
    });
    const loaded = await Promise.race([load(), tooLong]).finally(() => clearTimeout(timer));
    // Lets a server say that it listens.
    await setImmediate();
    if (runsRoute) {
      this.#runsRoute = true;
      // From here on it is the route's to set.
      process.exitCode = undefined;
      restoreStdout();
      process.off('uncaughtException', this.#warn);
      this.#expectsOwnExit = false;
    }
    return loaded;
  }

  /** Ends the process, whatever the app keeps open, once a pipe has taken all that was written. */
  async exit(code: number): Promise<void> {
    await Promise.all([this.stdout, this.stderr].map((output) => new Promise((done) => output.write('', done))));
    this.#expectsOwnExit = false;
    this.#exit(code || (this.#runsRoute ? process.exitCode : Exit.OK));
  }

  /** Reading the routes does not need the pool that failed to connect. */
  readonly #warn = (error: unknown) => {
    const lines = ['bothways: Ignoring an error that the app did not handle.', ...linesOf(error)];
    this.stderr.write(`${lines.join('\n  ')}\n`, () => {});
  };

  readonly #explainExit = () => {
    if (!this.#expectsOwnExit) return;
    process.exitCode = Exit.UNUSABLE;
    const message = `The app ended the process, or waits for something that never happens.\n  ${APART}`;
    const { stdout, stderr } = this.#wordsFor(new BothwaysError('E_APP_LOAD', message));
    for (const line of stderr) writeSync(2, `${line}\n`);
    for (const line of stdout) writeSync(1, `${line}\n`);
  };
}

/** A stream as it is now, whatever is done to it later. Whoever writes to it learns of a failure by the callback. */
function outputOf(stream: NodeJS.WriteStream): Output {
  stream.on('error', () => {});
  const write = stream.write.bind(stream);
  return { isTTY: stream.isTTY, write, on: stream.on.bind(stream), off: stream.off.bind(stream) };
}

/** Sends what the app prints to stderr, so that stdout holds our answer alone. */
function divertStdout(): () => void {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return () => {
    process.stdout.write = write;
  };
}

/**
 * The app may be running already, so its servers get a free port on loopback in place of the port or the socket that
 * they ask for. They still start, since the app may wait for that.
 */
function keepPortsFree(): void {
  const listen = Reflect.get(Server.prototype, 'listen') as (this: Server, ...args: unknown[]) => Server;
  Server.prototype.listen = function (this: Server, ...args: unknown[]) {
    return listen.call(this, 0, '127.0.0.1', ...args.filter((argument) => typeof argument === 'function'));
  };
}
