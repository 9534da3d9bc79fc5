import { aString, checkOptions, shape } from '../../common/options.js';
import type { SessionStore } from '../../session/store.js';
import { aRedisClient, connectRedis, type RedisClient } from '../clients/redis.js';

/** The options of `redisSessions`. */
export interface RedisSessionsOptions {
  client: RedisClient;
  /** Stands before each key. By default `bothways:session:`. */
  prefix?: string | undefined;
}

/** The arguments are the expected text, the next text and its time to live. An empty text stands for no record. */
const SWAP = `
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3]) end
return 1`;

const redisSessionsOptions = shape<RedisSessionsOptions>({ client: aRedisClient, prefix: aString });

/**
 * Sessions in Redis, which drops the expired ones by itself.
 *
 * @example
 * const store = redisSessions({ client: await createClient().on('error', console.error).connect() });
 */
export function redisSessions(options: RedisSessionsOptions): SessionStore {
  checkOptions(options, redisSessionsOptions);
  aRedisClient(options?.client, 'client');
  const redis = connectRedis(options.client);
  const { prefix = 'bothways:session:' } = options;
  return {
    async read(key) {
      return ((await redis.send('GET', prefix + key)) as string | null) ?? undefined;
    },

    async swap(key, expected, next) {
      // A length of time, so that the server's clock does not matter.
      const ttl = String(Math.max(1, (next?.expiresAt ?? 0) - Date.now()));
      return Number(await redis.send('EVAL', SWAP, '1', prefix + key, expected ?? '', next?.text ?? '', ttl)) === 1;
    },
  };
}
