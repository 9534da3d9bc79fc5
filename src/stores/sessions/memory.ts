import type { SessionStore, StoredSession } from '../../session/store.js';

const BATCH_SIZE = 2000;

/**
 * Stores sessions in memory, so they are lost when the process exits. For tests and development.
 *
 * @example
 * const router = new Router({ session: { store: memorySessions() } });
 */
export function memorySessions(): SessionStore {
  const records = new Map<string, StoredSession>();
  return {
    read: (key) => records.get(key)?.text,

    swap(key, expected, next) {
      if (records.get(key)?.text !== expected) return false;
      if (next) records.set(key, next);
      else records.delete(key);
      return true;
    },

    *prune(now) {
      let seen = 0;
      let removed = 0;
      for (const [key, { expiresAt }] of records) {
        if (expiresAt <= now && records.delete(key)) removed++;
        if (++seen % BATCH_SIZE > 0) continue;
        yield removed;
        removed = 0;
      }
      yield removed;
    },
  };
}
