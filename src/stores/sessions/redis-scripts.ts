import type { StoredSession } from '../../session/store.js';
import type { RunScript } from '../clients/redis-driver.js';

/** Reads and swaps records by their Redis keys. */
export interface RedisRecords {
  read(key: string): Promise<string | undefined>;
  swap(key: string, expected: string | undefined, next: StoredSession | undefined): Promise<boolean>;
}

const READ = `return redis.call('GET', key)`;

/** Compare-and-swap. ARGV is the expected text, the new text and the TTL. An empty string means no record. */
const SWAP = `
if (redis.call('GET', key) or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then redis.call('DEL', key) else redis.call('SET', key, ARGV[2], 'PX', ARGV[3]) end
return 1`;

/** `locate` is Lua that sets `key` to where the record lies. The last ARGV is the key without any `keyPrefix`. */
export function redisRecords(run: RunScript, locate = 'local key = KEYS[1]'): RedisRecords {
  const [read, swap] = [`${locate}\n${READ}`, locate + SWAP];
  return {
    async read(key) {
      return ((await run(read, [key], key)) as Buffer | null)?.toString();
    },

    async swap(key, expected, next) {
      // Use a relative TTL, so clock skew between this process and Redis does not matter.
      const ttl = String(Math.max(1, Math.ceil((next?.expiresAt ?? 0) - Date.now())));
      return Number(await run(swap, [key], expected ?? '', next?.text ?? '', ttl, key)) === 1;
    },
  };
}
