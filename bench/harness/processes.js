import { fork } from 'node:child_process';
import { once } from 'node:events';

const running = new Set();
/** No call takes nearly this long, unless a contender hangs. */
const PATIENCE = 600_000;

/** A process of its own for one contender. Its module calls `expose`, and is then driven by `call`. */
export class Subprocess {
  #child;
  #waiting = [];
  #ended;

  static async start(module, { execArgv = [], env = {} } = {}) {
    const subprocess = new Subprocess(
      fork(module, {
        execArgv,
        env: { ...process.env, NODE_ENV: 'production', ...env },
        stdio: ['ignore', 2, 2, 'ipc'],
      }),
    );
    await subprocess.#reply();
    return subprocess;
  }

  constructor(child) {
    this.#child = child;
    running.add(this);
    child.on('message', ({ value, error }) => {
      const { resolve, reject } = this.#waiting.shift();
      if (error === undefined) resolve(value);
      else reject(new Error(error));
    });
    this.#ended = once(child, 'exit').then(([code, signal]) => {
      running.delete(this);
      for (const { reject } of this.#waiting.splice(0)) reject(new Error(`A process ended with ${signal ?? code}.`));
    });
  }

  get isRunning() {
    return this.#child.connected;
  }

  async call(name, ...args) {
    if (!this.isRunning) throw new Error(`A process ended before it was asked to ${name}.`);
    this.#child.send({ name, args });
    return this.#reply();
  }

  async stop() {
    this.#child.kill('SIGKILL');
    await this.#ended;
  }

  #reply() {
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), PATIENCE);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject })).finally(() => clearTimeout(timer));
  }
}

/** Makes one call in a process that has done nothing before. */
export async function inFreshProcess(module, name, ...args) {
  const subprocess = await Subprocess.start(module);
  try {
    return await subprocess.call(name, ...args);
  } finally {
    await subprocess.stop();
  }
}

export async function stopSubprocesses() {
  await Promise.all([...running].map((subprocess) => subprocess.stop()));
}
