import { type RedisArgument, type RedisDriver, type RunScript, rememberAnswer } from './redis-driver.js';

type Method = 'evalBuffer' | 'callBuffer';
type Pipeline = Record<Method, (...args: RedisArgument[]) => Pipeline> & { exec(): Promise<[unknown, unknown][]> };

/** A `Redis` or `Cluster` of ioredis. */
export interface Ioredis extends Record<Method, (...args: RedisArgument[]) => Promise<unknown>> {
  readonly isCluster?: boolean;
  readonly options?: { readonly keyPrefix?: RedisArgument; readonly enableAutoPipelining?: boolean };
  pipeline(): Pipeline;
}

export function ioredisDriver(client: Ioredis): RedisDriver {
  const isCluster = client.isCluster === true;

  // Auto-pipelining in ioredis 5 drops the command's name from `callBuffer`, and in 5.4 it picks a cluster's node by
  // the text of the script instead of the key. A pipeline of one command bypasses it.
  async function send(method: Method, ...args: RedisArgument[]): Promise<unknown> {
    if (!client.options?.enableAutoPipelining || (method === 'evalBuffer' && !isCluster))
      return client[method](...args);
    const pipeline = client.pipeline()[method](...args);
    const [error, reply] = (await pipeline.exec())[0]!;
    if (error) throw error;
    return reply;
  }

  // ioredis 5.4 finds the keys of a command, to prefix them and to route by them, only if its name is in lower case.
  const run: RunScript = (script, keys, ...args) => send('evalBuffer', script, String(keys.length), ...keys, ...args);
  const runRaw: RunScript = (script, keys, ...args) =>
    send('callBuffer', 'EVAL', script, String(keys.length), ...keys, ...args);

  const hasSkippedPrefix = rememberAnswer(async (key) => {
    if (!client.options?.keyPrefix?.length) return false;
    try {
      return String(await runRaw('return KEYS[1]', [key])) === key;
    } catch (error) {
      // An ACL keeps this client within its prefix, so it has written nothing outside.
      if (String(error).includes('NOPERM')) return false;
      throw error;
    }
  });

  return { isCluster, run, runRaw, hasSkippedPrefix };
}
