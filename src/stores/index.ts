export { type MemoryCacheOptions, memoryCache } from '../cache/memory-cache.js';
export type { CacheEntryOptions, CacheStore } from '../cache/store.js';
export type { SessionStore, StoredSession } from '../session/store.js';
export { type FileSessionsOptions, fileSessions } from './sessions/file.js';
export { hostSessions } from './sessions/host.js';
export { memorySessions } from './sessions/memory.js';
export { type RedisSessionsOptions, redisSessions } from './sessions/redis.js';
export { type SqlSessionStore, type SqlSessionsOptions, sqlSessions } from './sessions/sql.js';
