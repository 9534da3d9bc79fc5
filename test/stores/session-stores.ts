import { join } from 'node:path';
import { fileSessions, memorySessions, redisSessions, type SessionStore, sqlSessions } from 'bothways/stores';
import { afterTest } from '../support/hosts.js';
import { type Driver, drivers, needs, ownFolder, ownPrefix, ownTable, type Service } from '../support/services.js';

export interface StoreKind {
  name: string;
  service?: Service;
  driver?: Driver;
}

/** Where a store keeps its records. It is JSON, so that another process can open the same store. */
export interface Place {
  kind: StoreKind;
  url?: string;
  options: { directory?: string; table?: string; prefix?: string };
}

export const storeKinds: StoreKind[] = [
  { name: 'memory' },
  { name: 'files' },
  { name: 'SQLite', driver: 'sqlite' },
  { name: 'better-sqlite3', driver: 'betterSqlite3' },
  { name: 'PostgreSQL', service: 'postgres', driver: 'pg' },
  { name: 'MySQL', service: 'mysql', driver: 'mysql2' },
  { name: 'MySQL with callbacks', service: 'mysql', driver: 'mysql2Callbacks' },
  { name: 'node-redis', service: 'redis', driver: 'nodeRedis' },
  { name: 'ioredis', service: 'redis', driver: 'ioredis' },
];

export const durableKinds = storeKinds.filter(
  ({ name }) => !['memory', 'MySQL with callbacks', 'ioredis'].includes(name),
);

export function onEveryStore(title: string, tests: (kind: StoreKind) => void, among = storeKinds): void {
  describe(title, () => {
    for (const kind of among) {
      describe(`in ${kind.name}`, () => {
        needs(kind.service);
        tests(kind);
      });
    }
  });
}

export async function placeFor(kind: StoreKind): Promise<Place> {
  if (kind.service === 'redis') return { kind, options: { prefix: ownPrefix() } };
  if (kind.service) return { kind, options: { table: ownTable(kind.service) } };
  if (kind.driver) return { kind, url: join(await ownFolder(), 'app.db'), options: { table: 'sessions' } };
  return { kind, options: kind.name === 'files' ? { directory: join(await ownFolder(), 'sessions') } : {} };
}

/** The store is installed, and its client is closed when the current test ends. */
export async function openStore({ kind, url, options }: Place): Promise<{ store: SessionStore; client? }> {
  if (kind.driver === undefined) return { store: options.directory ? fileSessions(options) : memorySessions() };
  const { client, close } = await drivers[kind.driver](url);
  afterTest(close);
  if (kind.service === 'redis') return { store: redisSessions({ client, ...options }), client };
  const store = sqlSessions({ [kind.service ?? 'sqlite']: client, ...options });
  await store.install();
  return { store, client };
}
