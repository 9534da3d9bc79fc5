import type { SessionStore, StoredSession } from '../../session/store.js';

const BATCH = 2000;

/** Sessions in this process, which end with it. For tests and development. */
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
        if (++seen % BATCH > 0) continue;
        yield removed;
        removed = 0;
      }
      yield removed;
    },
  };
}
