import { createHash } from 'node:crypto';
import type { CacheStore } from '../../cache/store.js';
import { aString, checkOptions, shape } from '../../common/options.js';
import { aSize, type Size, toBytes } from '../../common/size.js';
import { aRedisClient, connectRedis, type RedisArgument, type RedisClient } from '../clients/redis.js';

/** The options of `redisCache`. */
export interface RedisCacheOptions {
  client: RedisClient;
  /** Stands before each key. By default `bothways:cache:`. */
  prefix?: string | undefined;
  /** Past this, the entries that were used longest ago go. By default 64 MB. */
  maxSize?: Size | undefined;
}

const VERSION = 1;
/** About what Redis needs to keep one entry, or one tag of it. */
const OVERHEAD = 256;
/** How many entries one script flushes, so that Redis can serve others in between. */
const BATCH = 500;

/*
 * The cache is four keys. Entries and tags go by hashes of 22 characters.
 *   entries   a hash: `<id>` is the value, `<id>:` its size and its tags, and `size` the sum of all sizes
 *   used      ids by the time of their last use
 *   expiring  ids by the time of their end
 *   tagged    `<tag><id>` in the order of the alphabet
 * Each holds a member that stays. If Redis has evicted one of the four, a flush could miss entries, so all are dropped.
 */
const KEYS = ['entries', 'used', 'expiring', 'tagged'];

const PRELUDE = `
local entries, used, expiring, tagged = unpack(KEYS)
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local isWhole = redis.call('EXISTS', unpack(KEYS)) == 4
if not isWhole then redis.call('UNLINK', unpack(KEYS)) end

local function remove(id)
  redis.call('ZREM', used, id)
  redis.call('ZREM', expiring, id)
  local size, tags = string.match(redis.call('HGET', entries, id .. ':') or '', '(%d+)(.*)')
  if not size then return end
  for tag in string.gmatch(tags, '%S+') do redis.call('ZREM', tagged, tag .. id) end
  redis.call('HDEL', entries, id, id .. ':')
  redis.call('HINCRBY', entries, 'size', '-' .. size)
end
`;

const GET = `${PRELUDE}
local id = ARGV[1]
local ends = redis.call('ZSCORE', expiring, id)
if ends and tonumber(ends) <= now then remove(id) end
redis.call('ZADD', used, 'XX', now, id)
return redis.call('HGET', entries, id)`;

const SET = `${PRELUDE}
local id, value, size, tags, ttl, maxSize = unpack(ARGV)
if not isWhole then
  redis.call('HSET', entries, 'size', 0)
  for index = 2, 4 do redis.call('ZADD', KEYS[index], '+inf', '') end
end
remove(id)
for _, ended in ipairs(redis.call('ZRANGEBYSCORE', expiring, '-inf', now, 'LIMIT', 0, 10)) do remove(ended) end
local room = tonumber(maxSize) - tonumber(size)
if room < 0 then return end
while tonumber(redis.call('HGET', entries, 'size')) > room do
  local oldest = redis.call('ZRANGE', used, 0, 0)[1]
  if oldest == '' then break end
  remove(oldest)
end
redis.call('HSET', entries, id, value, id .. ':', size .. ' ' .. tags)
redis.call('HINCRBY', entries, 'size', size)
redis.call('ZADD', used, now, id)
if ttl ~= '' then redis.call('ZADD', expiring, now + ttl, id) end
for tag in string.gmatch(tags, '%S+') do redis.call('ZADD', tagged, '+inf', tag .. id) end`;

const FLUSH = `${PRELUDE}
local tag = ARGV[1]
local members = redis.call('ZRANGEBYLEX', tagged, '(' .. tag, '(' .. tag .. '~', 'LIMIT', 0, ${BATCH})
for _, member in ipairs(members) do
  redis.call('ZREM', tagged, member)
  remove(string.sub(member, #tag + 1))
end
return #members`;

const redisCacheOptions = shape<RedisCacheOptions>({ client: aRedisClient, prefix: aString, maxSize: aSize });

/**
 * A cache in Redis, bounded in size. A flush on one server reaches all that share it.
 *
 * @example
 * const store = redisCache({ client: await createClient().on('error', console.error).connect() });
 */
export function redisCache(options: RedisCacheOptions): CacheStore {
  checkOptions(options, redisCacheOptions);
  aRedisClient(options?.client, 'client');
  const redis = connectRedis(options.client);
  const maxSize = String(toBytes(options.maxSize ?? '64mb'));
  // The braces keep the four keys on one node of a cluster.
  const keys = KEYS.map((name) => `${options.prefix ?? 'bothways:cache:'}{v${VERSION}}:${name}`);
  const run = (script: string, ...args: RedisArgument[]) =>
    redis.sendForBytes('EVAL', script, String(keys.length), ...keys, ...args);

  return {
    async get(key) {
      return ((await run(GET, idOf(key))) as Buffer | null) ?? undefined;
    },

    async set(key, value, { ttl = Infinity, tags = [] } = {}) {
      const size = String(value.length + OVERHEAD * (tags.length + 1));
      await run(SET, idOf(key), value, size, tags.map(idOf).join(' '), ttl === Infinity ? '' : String(ttl), maxSize);
    },

    async flushTag(tag) {
      while (Number(await run(FLUSH, idOf(tag))) === BATCH);
    },

    async clear() {
      await redis.send('UNLINK', ...keys);
    },
  };
}

function idOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}
