import type { RedisDriver } from '../clients/redis-driver.js';
import { type RedisRecords, redisRecords } from './redis-scripts.js';

/*
 * Release 0.1 left out the `keyPrefix` of some clients, so a record may lie under either of two keys. A move is atomic,
 * and leaves one. A second appears only if an older server, which cannot see the moved record, logs the visitor out and
 * writes a tombstone in the old place. That tombstone wins.
 *
 * The unprefixed key is not among KEYS, and is read with pcall, so that an ACL which forbids it fails no request.
 */
const FIND = `
local key, unprefixed = KEYS[1], ARGV[#ARGV]
local function hasEnded(text) return string.find(text, '^{"v":%d+,"expires":%d+,"ended":') end
local old, current = redis.pcall('GET', unprefixed), redis.call('GET', key)
local isOld = type(old) == 'string' and (not current or (hasEnded(old) and not hasEnded(current)))
if type(old) == 'string' and current then redis.call('DEL', isOld and key or unprefixed) end
`;

const LOCATE = {
  move: `${FIND}if isOld then redis.call('RENAME', unprefixed, key) end`,
  keep: `${FIND}if isOld or not current then key = unprefixed end`,
};

/** Records under the client's `keyPrefix`, and those that release 0.1 wrote without it. */
export function recordsWithUnprefixed(redis: RedisDriver, policy: keyof typeof LOCATE): RedisRecords {
  if (!redis.isCluster) return redisRecords(redis.run, LOCATE[policy]);

  // In a cluster the two keys are in different slots, so nothing can move atomically. A record stays where it was made.
  const [prefixed, unprefixed] = [redisRecords(redis.run), redisRecords(redis.runRaw)];
  const [home, other] = policy === 'move' ? [prefixed, unprefixed] : [unprefixed, prefixed];
  return {
    read: async (key) => (await home.read(key)) ?? other.read(key),
    async swap(key, expected, next) {
      if (expected === undefined) return (await other.read(key)) === undefined && home.swap(key, expected, next);
      return (await home.swap(key, expected, next)) || other.swap(key, expected, next);
    },
  };
}
