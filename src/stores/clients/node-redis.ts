import { setImmediate } from 'node:timers/promises';
import { type RedisArgument, type RedisDriver, rememberAnswer } from './redis-driver.js';

/** A client, pool, cluster or Sentinel client of node-redis, or an app's wrapper that has only `sendCommand`. */
export interface NodeRedis {
  readonly options?: { readonly legacyMode?: boolean; readonly keyPrefix?: RedisArgument };
  /** The promise API of a version 4 client in legacy mode. Reading it throws in any other mode. */
  readonly v4: NodeRedis;
  sendCommand(...args: unknown[]): Promise<unknown>;
  eval(script: string, options: { keys: string[] }): Promise<unknown>;
}

const BLOB_STRING = '$'.charCodeAt(0);
const NO_PREFIX = Buffer.alloc(0);
/** Answers in hex, which reads the same whether the client decodes replies or not. */
const KEY_IN_HEX = `return (string.gsub(KEYS[1], '.', function(byte) return string.format('%02x', byte:byte()) end))`;

/**
 * Commands go through `sendCommand`, the one way to ask for Buffers that every version has and that leaves the client
 * as it is: in version 5, `withTypeMapping` changes a Sentinel client for all its users.
 */
export function nodeRedisDriver(given: NodeRedis): RedisDriver {
  const client = given.options?.legacyMode && 'v4' in given ? given.v4 : given;
  const isCluster = 'getSlotMaster' in client;
  const isSentinel = 'getSentinelNode' in client || ('release' in client && 'commandOptions' in client);
  // Commands that start in one tick leak the leases of a version 5 Sentinel client with a `masterPoolSize`, and hang.
  const start = (command: () => Promise<unknown>) => (isSentinel ? setImmediate().then(command) : command());

  function send(script: string, keys: readonly RedisArgument[], ...args: RedisArgument[]): Promise<unknown> {
    const command = ['EVAL', script, String(keys.length), ...keys, ...args];
    // Version 4 reads `returnBuffers`, and later versions read `typeMapping`.
    const options = { returnBuffers: true, typeMapping: { [BLOB_STRING]: Buffer } };
    const isReadOnly = false;
    if (isCluster) return client.sendCommand(keys[0], isReadOnly, command, options);
    if (!isSentinel) return client.sendCommand(command, options);
    return start(() => client.sendCommand(isReadOnly, command, options));
  }

  // `sendCommand` applies no `keyPrefix`, and only a plain client shows its options. So Redis is asked what becomes of
  // a key that goes through `eval`.
  const prefixOf = rememberAnswer(async (key) => {
    if (!('withTypeMapping' in client) || (client.options && !client.options.keyPrefix)) return NO_PREFIX;
    const prefixed = Buffer.from(String(await start(() => client.eval(KEY_IN_HEX, { keys: [key] }))), 'hex');
    return prefixed.subarray(0, prefixed.length - Buffer.byteLength(key));
  });

  return {
    isCluster,
    async run(script, keys, ...args) {
      const prefix = await prefixOf(keys[0]!);
      const prefixed = prefix.length === 0 ? keys : keys.map((key) => Buffer.concat([prefix, Buffer.from(key)]));
      return send(script, prefixed, ...args);
    },
    runRaw: send,
    // Release 0.1 could not use a cluster or Sentinel client at all.
    hasSkippedPrefix: async (key) => !isCluster && !isSentinel && (await prefixOf(key)).length > 0,
  };
}
