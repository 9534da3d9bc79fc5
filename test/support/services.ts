import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterTest } from './hosts.js';

export type Service = 'postgres' | 'mysql' | 'redis';

/** BOTHWAYS_POSTGRES_URL, BOTHWAYS_MYSQL_URL and BOTHWAYS_REDIS_URL point the tests at other servers. */
export const urls: Record<Service, string> = {
  postgres: process.env.BOTHWAYS_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/test',
  mysql: process.env.BOTHWAYS_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306/test',
  redis: process.env.BOTHWAYS_REDIS_URL ?? 'redis://127.0.0.1:6379',
};

const DEFAULT_PORTS = { postgres: 5432, mysql: 3306, redis: 6379 };
const ignore = () => {};

/** Each gives a client as an app would make it, and a function that closes it. */
export const drivers = {
  async pg(url = urls.postgres) {
    const { default: pg } = await import('pg');
    const client = new pg.Pool({ connectionString: url }).on('error', ignore);
    return { client, close: () => client.end() };
  },
  async mysql2(url = urls.mysql) {
    const client = (await import('mysql2/promise')).createPool(url);
    return { client, close: () => client.end().catch(ignore) };
  },
  async mysql2Callbacks(url = urls.mysql) {
    const client = (await import('mysql2')).createPool(url);
    return { client, close: () => client.promise().end().catch(ignore) };
  },
  async nodeRedis(url = urls.redis) {
    const client = (await import('redis')).createClient({ url, socket: { reconnectStrategy: 50 } }).on('error', ignore);
    await client.connect();
    return { client, close: () => client.destroy() };
  },
  async ioredis(url = urls.redis) {
    const client = new (await import('ioredis')).Redis(url, { retryStrategy: () => 50 }).on('error', ignore);
    return { client, close: () => client.disconnect() };
  },
  async betterSqlite3(file = ':memory:') {
    const client = new (createRequire(new URL('../tools/', import.meta.url))('better-sqlite3'))(file);
    return { client, close: () => client.close() };
  },
  /** libsql has the API of better-sqlite3, and needs no compiler. */
  async sqlite(file = ':memory:') {
    const client = new (await import('libsql')).default(file);
    return { client, close: () => client.close() };
  },
};

export type Driver = keyof typeof drivers;

/** A client that is closed when the current test ends. */
export async function clientOf(driver: Driver, url?: string) {
  const { client, close } = await drivers[driver](url);
  afterTest(close);
  return client;
}

const probes: Record<Service, () => Promise<unknown>> = {
  postgres: () => drivers.pg().then(({ client, close }) => client.query('SELECT 1').finally(close)),
  mysql: () => drivers.mysql2().then(({ client, close }) => client.query('SELECT 1').finally(close)),
  async redis() {
    const client = (await import('redis')).createClient({ url: urls.redis, socket: { reconnectStrategy: false } });
    await client.on('error', ignore).connect();
    await client.ping().finally(() => client.destroy());
  },
};

const problems = new Map<Service, Promise<string | undefined>>();

async function probe(service: Service): Promise<string | undefined> {
  try {
    await probes[service]();
    return undefined;
  } catch (error) {
    const problem = `${service} is not reachable (${error.message || error.code}). Start it, or set BOTHWAYS_${service.toUpperCase()}_URL.`;
    if (process.env.BOTHWAYS_REQUIRE_SERVICES !== '1') process.once('exit', () => console.warn(`Skipped: ${problem}`));
    return problem;
  }
}

/** Skips the enclosing `describe` if the server is not there. With BOTHWAYS_REQUIRE_SERVICES=1 it fails instead. */
export function needs(service: Service | undefined): void {
  if (service === undefined) return;
  before(async function () {
    if (!problems.has(service)) problems.set(service, probe(service));
    const problem = await problems.get(service);
    if (problem === undefined) return;
    if (process.env.BOTHWAYS_REQUIRE_SERVICES === '1') throw new Error(problem);
    this.skip();
  });
}

function uniqueName(): string {
  return `bothways_test_${randomBytes(6).toString('hex')}`;
}

/** The name of a table that is dropped when the current test ends. */
export function ownTable(service: 'postgres' | 'mysql'): string {
  const table = uniqueName();
  afterTest(async () => {
    const { client, close } = await drivers[service === 'postgres' ? 'pg' : 'mysql2']();
    await client.query(`DROP TABLE IF EXISTS ${table}`).finally(close);
  });
  return table;
}

/** A prefix whose Redis keys are removed when the current test ends. */
export function ownPrefix(): string {
  const prefix = `${uniqueName()}:`;
  afterTest(async () => {
    const { client, close } = await drivers.nodeRedis();
    try {
      for await (const keys of client.scanIterator({ MATCH: `${prefix}*`, COUNT: 1000 })) {
        if (keys.length > 0) await client.del(keys);
      }
    } finally {
      close();
    }
  });
  return prefix;
}

/** A folder that is removed when the current test ends. */
export async function ownFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'bothways-'));
  afterTest(() => rm(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Stands between a client and a server until the current test ends, so that the test can break the line. */
export async function proxyTo(service: Service) {
  const target = new URL(urls[service]);
  const sockets = new Set<Socket>();
  let state: 'open' | 'frozen' | 'cut' = 'open';
  const forward = (from: Socket, to: Socket) => {
    sockets.add(from);
    from.on('data', (bytes) => to.write(bytes)).on('error', ignore);
    from.on('close', () => sockets.delete(from) && to.destroy());
    if (state === 'frozen') from.pause();
  };
  const server = createServer({ noDelay: true }, (client) => {
    if (state === 'cut') return void client.destroy();
    const upstream = connect({
      port: Number(target.port || DEFAULT_PORTS[service]),
      host: target.hostname,
      noDelay: true,
    });
    forward(client, upstream);
    forward(upstream, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const switchTo = (next: typeof state, action: 'pause' | 'resume' | 'destroy') => () => {
    state = next;
    for (const socket of sockets) socket[action]();
  };
  const cut = switchTo('cut', 'destroy');
  afterTest(() => {
    cut();
    server.close();
  });
  const url = Object.assign(new URL(target), { host: `127.0.0.1:${(server.address() as AddressInfo).port}` }).href;
  return {
    url,
    /** Connections stay open, and nothing passes. */
    freeze: switchTo('frozen', 'pause'),
    /** Connections are closed, new ones too. */
    cut,
    restore: switchTo('open', 'resume'),
  };
}
