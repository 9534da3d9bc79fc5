import { createHash } from 'node:crypto';
import type { CacheStore } from '../../cache/store.js';
import { aString, checkOptions, shape } from '../../common/options.js';
import { aSize, type Size, toBytes } from '../../common/size.js';
import { adaptRedisClient, aRedisClient, type RedisClient } from '../clients/redis.js';
import type { RedisArgument } from '../clients/redis-driver.js';

/** The options of `redisCache`. */
export interface RedisCacheOptions {
  /** A node-redis or ioredis client, for one server, a cluster or Sentinel. You connect and close it. */
  client: RedisClient;
  /** The prefix of every Redis key, after the client's own `keyPrefix`. Defaults to `bothways:cache:`. */
  prefix?: string | undefined;
  /** The size limit. Above it, the least recently used entries are evicted. Defaults to `'64mb'`. */
  maxSize?: Size | undefined;
}

const VERSION = 1;
/** Estimated bytes of Redis overhead per entry and per tag. */
const OVERHEAD = 256;
/** Entries flushed per script call. Batching lets Redis serve other clients in between. */
const BATCH_SIZE = 500;
/** In milliseconds: how long Redis keeps the keys after a write without a `ttl`. */
const LONGEST_LIFE = 30 * 24 * 60 * 60 * 1000;

/*
 * The cache uses four Redis keys. Entry ids and tags are 22-character hashes.
 *   entries   hash: `<id>` is the value, `<id>:` is its size and tags, and `size` is the total size. `capped` is set
 *             once a write has seen a `maxmemory`; until then, reads skip the slow INFO command
 *   used      sorted set of ids, scored by last use
 *   expiring  sorted set of ids, scored by expiry time
 *   tagged    sorted set of `<tag><id>`, in lexicographic order
 * Each key has a sentinel member, so it exists even when the cache is empty. If Redis evicts one of the keys, a flush
 * could miss entries, so the scripts then delete all four. The keys expire with their last entry.
 */
const KEYS = ['entries', 'used', 'expiring', 'tagged'];

/*
 * Redis checks `maxmemory` only at a script's first write, and never refuses a delete. So each script starts with a
 * write that changes nothing but can be refused. If it is, the cache gives up all of its memory.
 */
const PRELUDE = `
local entries, used, expiring, tagged = unpack(KEYS)
local probe = redis.pcall('ZADD', used, 'XX', '+inf', '')
local isFull = type(probe) == 'table' and string.find(probe.err, 'OOM') ~= nil
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local isWhole = not isFull and redis.call('EXISTS', unpack(KEYS)) == 4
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

/*
 * The cache may take half of the memory that the other keys leave free, so it shrinks as sessions grow. Where an ACL
 * forbids INFO, only `maxSize` and the check above limit it.
 */
const LIMITS = `
local function totalSize()
  return tonumber(redis.call('HGET', entries, 'size') or 0)
end

local function sizeLimit(maxSize)
  local info = redis.pcall('INFO', 'memory')
  if type(info) ~= 'string' then return maxSize end
  local maxMemory = tonumber(string.match(info, '%smaxmemory:(%d+)') or 0)
  if maxMemory == 0 then return maxSize end
  local free = maxMemory - tonumber(string.match(info, 'used_memory:(%d+)'))
  return math.min(maxSize, (free + totalSize()) / 2), true
end

local function shrinkTo(limit)
  for _, ended in ipairs(redis.call('ZRANGEBYSCORE', expiring, '-inf', now, 'LIMIT', 0, 10)) do remove(ended) end
  while totalSize() > limit do
    local oldest = redis.call('ZRANGE', used, 0, 0)[1]
    if oldest == '' then break end
    remove(oldest)
  end
end
`;

const GET = `${PRELUDE}${LIMITS}
if not isWhole then return end
local id = ARGV[1]
local ends = redis.call('ZSCORE', expiring, id)
if ends and tonumber(ends) <= now then remove(id) end
redis.call('ZADD', used, 'XX', now, id)
if redis.call('HEXISTS', entries, 'capped') == 1 then shrinkTo((sizeLimit(math.huge))) end
return redis.call('HGET', entries, id)`;

const SET = `${PRELUDE}${LIMITS}
if isFull then return end
local id, value, size, tags, ttl, maxSize = unpack(ARGV)
remove(id)
local limit, hasMaxMemory = sizeLimit(tonumber(maxSize))
local room = limit - tonumber(size)
if room < 0 then return end
if not isWhole then
  redis.call('HSET', entries, 'size', 0)
  for index = 2, 4 do redis.call('ZADD', KEYS[index], '+inf', '') end
end
if hasMaxMemory then redis.call('HSET', entries, 'capped', 1) end
shrinkTo(room)
redis.call('HSET', entries, id, value, id .. ':', size .. ' ' .. tags)
redis.call('HINCRBY', entries, 'size', size)
redis.call('ZADD', used, now, id)
if ttl ~= '' then redis.call('ZADD', expiring, now + ttl, id) end
for tag in string.gmatch(tags, '%S+') do redis.call('ZADD', tagged, '+inf', tag .. id) end
local life = math.max(redis.call('PTTL', entries), math.ceil(tonumber(ttl) or ${LONGEST_LIFE}))
for _, key in ipairs(KEYS) do redis.call('PEXPIRE', key, string.format('%d', life)) end`;

const FLUSH = `${PRELUDE}
local tag = ARGV[1]
local members = redis.call('ZRANGEBYLEX', tagged, '(' .. tag, '(' .. tag .. '~', 'LIMIT', 0, ${BATCH_SIZE})
for _, member in ipairs(members) do
  redis.call('ZREM', tagged, member)
  remove(string.sub(member, #tag + 1))
end
return #members`;

const CLEAR = `return redis.call('UNLINK', unpack(KEYS))`;

const redisCacheOptions = shape<RedisCacheOptions>({ client: aRedisClient, prefix: aString, maxSize: aSize });

/**
 * A size-limited LRU cache in Redis. Several servers can share it, and a flush on one applies to all. If Redis has a
 * `maxmemory`, the cache takes at most half of what the other keys leave free.
 *
 * @throws `E_INVALID_OPTION` if `client` is missing or has only a callback API, or if an option is invalid.
 * @example
 * const store = redisCache({ client: await createClient().on('error', console.error).connect() });
 */
export function redisCache(options: RedisCacheOptions): CacheStore {
  checkOptions(options, redisCacheOptions);
  aRedisClient(options?.client, 'client');
  const redis = adaptRedisClient(options.client);
  const maxSize = String(toBytes(options.maxSize ?? '64mb'));
  // The braces are a hash tag, which keeps the four keys on one Redis Cluster node.
  const keys = KEYS.map((name) => `${options.prefix ?? 'bothways:cache:'}{v${VERSION}}:${name}`);
  const run = (script: string, ...args: RedisArgument[]) => redis.run(script, keys, ...args);

  return {
    async get(key) {
      return ((await run(GET, idOf(key))) as Buffer | null) ?? undefined;
    },

    async set(key, value, { ttl = Infinity, tags = [] } = {}) {
      const size = String(value.length + OVERHEAD * (tags.length + 1));
      await run(SET, idOf(key), value, size, tags.map(idOf).join(' '), ttl === Infinity ? '' : String(ttl), maxSize);
    },

    async flushTag(tag) {
      while (Number(await run(FLUSH, idOf(tag))) === BATCH_SIZE);
    },

    async clear() {
      await run(CLEAR);
    },
  };
}

function idOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}
