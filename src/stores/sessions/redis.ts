import { aString, checkOptions, oneOf, shape } from '../../common/options.js';
import type { SessionStore } from '../../session/store.js';
import { adaptRedisClient, aRedisClient, type RedisClient } from '../clients/redis.js';
import { rememberAnswer } from '../clients/redis-driver.js';
import { redisRecords } from './redis-scripts.js';
import { recordsWithUnprefixed } from './redis-unprefixed.js';

/** The options of `redisSessions`. */
export interface RedisSessionsOptions {
  /** A node-redis or ioredis client, for one server, a cluster or Sentinel. You connect and close it. */
  client: RedisClient;
  /** The prefix of every Redis key, after the client's own `keyPrefix`. Defaults to `bothways:session:`. */
  prefix?: string | undefined;
  /**
   * What to do about sessions outside the client's `keyPrefix`, which bothways 0.1 left out with node-redis 6 and
   * ioredis 5.4. Defaults to `'move'`.
   *
   * - `'move'` finds them, and moves each under the prefix on its first use.
   * - `'keep'` leaves them there and adds new ones there too, for as long as servers with 0.1 are running.
   * - `'ignore'` never looks there. Use it if another app keeps its sessions in the same database without a prefix.
   */
  unprefixed?: 'move' | 'keep' | 'ignore' | undefined;
}

const redisSessionsOptions = shape<RedisSessionsOptions>({
  client: aRedisClient,
  prefix: aString,
  unprefixed: oneOf('move', 'keep', 'ignore'),
});

/**
 * Stores sessions in Redis, which expires them itself. Several servers can share the store.
 *
 * @throws `E_INVALID_OPTION` if `client` is missing or has only a callback API, or if an option is invalid.
 * @example
 * const store = redisSessions({ client: await createClient().on('error', console.error).connect() });
 */
export function redisSessions(options: RedisSessionsOptions): SessionStore {
  checkOptions(options, redisSessionsOptions);
  aRedisClient(options?.client, 'client');
  const redis = adaptRedisClient(options.client);
  const { prefix = 'bothways:session:', unprefixed = 'move' } = options;
  const records = rememberAnswer(async (key) =>
    unprefixed !== 'ignore' && (await redis.hasSkippedPrefix(key))
      ? recordsWithUnprefixed(redis, unprefixed)
      : redisRecords(redis.run),
  );
  return {
    read: async (key) => (await records(prefix + key)).read(prefix + key),
    swap: async (key, expected, next) => (await records(prefix + key)).swap(prefix + key, expected, next),
  };
}
