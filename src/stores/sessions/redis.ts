import { aString, checkOptions, shape } from '../../common/options.js';
import type { SessionStore } from '../../session/store.js';
import { adaptRedisClient, aRedisClient, type RedisClient } from '../clients/redis.js';

/** The options of `redisSessions`. */
export interface RedisSessionsOptions {
  /** A node-redis client (not its cluster client) or an ioredis client. You connect and close it. */
  client: RedisClient;
  /** The prefix of every Redis key. Defaults to `bothways:session:`. */
  prefix?: string | undefined;
}

/** Compare-and-swap in Lua. ARGV is the expected text, the new text and the TTL. An empty string means no record. */
const SWAP = `
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3]) end
return 1`;

const redisSessionsOptions = shape<RedisSessionsOptions>({ client: aRedisClient, prefix: aString });

/**
 * Stores sessions in Redis, which expires them itself. Several servers can share the store.
 *
 * @throws `E_INVALID_OPTION` if `client` is missing or an option is invalid.
 * @example
 * const store = redisSessions({ client: await createClient().on('error', console.error).connect() });
 */
export function redisSessions(options: RedisSessionsOptions): SessionStore {
  checkOptions(options, redisSessionsOptions);
  aRedisClient(options?.client, 'client');
  const redis = adaptRedisClient(options.client);
  const { prefix = 'bothways:session:' } = options;
  return {
    async read(key) {
      return ((await redis.send('GET', prefix + key)) as string | null) ?? undefined;
    },

    async swap(key, expected, next) {
      // Use a relative TTL, so clock skew between this process and Redis does not matter.
      const ttl = String(Math.max(1, (next?.expiresAt ?? 0) - Date.now()));
      return Number(await redis.send('EVAL', SWAP, '1', prefix + key, expected ?? '', next?.text ?? '', ttl)) === 1;
    },
  };
}
