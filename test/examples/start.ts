import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterTest } from '../support/hosts.js';
import { ROOT } from '../support/project.js';
import { ownFolder } from '../support/services.js';

export const FLIGHT_CLUB = 'examples/flight-club/server.ts';

/** The flags that put the flight club on each host. */
export const CLUB_HOSTS = { Koa: [], Express: ['--express'] };

/** For tests that start an example, which takes a while on a busy machine. */
export const TIMEOUT = 60_000;

/** Runs a program on a free port, with a temporary folder of its own, until the current test ends. */
export async function run(command: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  const temp = await ownFolder();
  const child = spawn(command, args, {
    cwd: ROOT,
    env: { ...process.env, PORT: '0', TMPDIR: temp, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    // In a process group of its own, so that a signal reaches its children too, as Ctrl+C does.
    detached: true,
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (bytes) => (output.stdout += bytes));
  child.stderr.on('data', (bytes) => (output.stderr += bytes));

  let isRunning = true;
  const closed = once(child, 'close').finally(() => (isRunning = false));
  /** Resolves to the exit code. */
  const stop = async (signal: NodeJS.Signals) => {
    if (isRunning) process.kill(-child.pid!, signal);
    return (await closed)[0];
  };
  afterTest(() => stop('SIGKILL'));

  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.on('data', () => {
      const address = /(http:\/\/127\.0\.0\.1:\d+)\S*\n/.exec(output.stdout);
      if (address) resolve(address[1]!);
    });
    closed.then(() => reject(new Error(`It ended without printing its address:\n${output.stderr}`)), reject);
  });
  return { url, output, temp, stop };
}

export function start(file: string, flags: string[] = [], env: NodeJS.ProcessEnv = {}) {
  return run(process.execPath, ['--import=tsx', file, ...flags], env);
}
