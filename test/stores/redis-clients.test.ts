import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Router } from 'bothways/koa';
import { redisCache, redisSessions } from 'bothways/stores';
import ioredis6 from 'ioredis';
import ioredis5 from 'ioredis5';
import ioredis54 from 'ioredis54';
import * as redis6 from 'redis';
import * as redis4 from 'redis4';
import * as redis5 from 'redis5';
import { cookieOf, keyOf, MINUTE, scripted } from '../session/support.js';
import { afterTest, koaHosts, serve } from '../support/hosts.js';
import { HOST, needsRedisProgram, type RedisServer, RedisServers, until } from '../support/redis-servers.js';

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const KEYS = Array.from({ length: 12 }, (_, n) => createHash('sha256').update(String(n)).digest('hex'));
const BUFFERS = { commandOptions: { typeMapping: { 36: Buffer, 58: String } } };
const PREFIX = { keyPrefix: 'shop:' };
const stored = (text: string) => ({ text, expiresAt: Date.now() + MINUTE });
const ignore = () => {};

const nodeRedises = { 'node-redis 4': redis4, 'node-redis 5': redis5, 'node-redis 6': redis6 };
const ioredises = { 'ioredis 5.4': ioredis54, 'ioredis 5': ioredis5, 'ioredis 6': ioredis6 };

async function connected(client) {
  await client.on('error', ignore).connect();
  afterTest(() => (client.destroy ? client.destroy() : client.disconnect()));
  return client;
}

function opened(client) {
  afterTest(() => client.disconnect());
  return client.on('error', ignore);
}

/** An app with sessions in the store, and a function that runs a script on the session of a cookie. */
async function siteOn(store) {
  const router = new Router({ session: { store } });
  const send = scripted(router);
  const { http } = await serve(koaHosts[1], router);
  const run = (script, cookie?: string) => send(http, script, cookie).expect(200);
  return {
    run,
    logIn: async () => cookieOf(await run((session) => session.set('user', 'amy'))),
    userOf: async (cookie) => (await run((session) => session.get('user'), cookie)).body.result,
  };
}

describe('Redis clients', function () {
  this.timeout(30_000);
  needsRedisProgram();
  const servers = new RedisServers();
  let master: RedisServer;
  let replica: RedisServer;
  let sentinel: RedisServer;
  let nodes: RedisServer[];

  before(async () => {
    [{ master, replica, sentinel }, nodes] = await Promise.all([servers.sentinel(), servers.cluster()]);
  });
  after(() => servers.stop());
  beforeEach(() => Promise.all([master, ...nodes].map(({ admin }) => admin.flushall())));

  const address = ({ port }: RedisServer) => ({ host: HOST, port });
  const keysOn = async (...among: RedisServer[]) =>
    (await Promise.all(among.map(({ admin }) => admin.keys('*')))).flat().sort();

  const nodeRedisKinds = {
    client: (library, options) => connected(library.createClient({ url: master.url, ...options })),
    pool: (library, options) => connected(library.createClientPool({ url: master.url, ...options })),
    cluster: (library, options) => connected(library.createCluster({ rootNodes: [{ url: nodes[0].url }], ...options })),
    Sentinel: (library, options) =>
      connected(library.createSentinel({ name: 'main', sentinelRootNodes: [address(sentinel)], ...options })),
  };
  const ioredisKinds = {
    client: (Redis, options) => opened(new Redis({ ...address(master), ...options })),
    cluster: (Redis, options) => opened(new Redis.Cluster([address(nodes[0])], options)),
    Sentinel: (Redis, options) => opened(new Redis({ name: 'main', sentinels: [address(sentinel)], ...options })),
  };

  function itWorks(title: string, open: () => unknown, { keyPrefix = '', isCluster = false } = {}) {
    it(`keeps sessions and cache entries with ${title}`, async () => {
      const client = await open();
      const [sessions, cache] = [redisSessions({ client }), redisCache({ client })];
      const text = '{"name":"é ✈ 🛩"}';
      const swapAll = (expected, next) => Promise.all(KEYS.map(async (key) => sessions.swap(key, expected, next)));
      const readAll = () => Promise.all(KEYS.map(async (key) => sessions.read(key)));
      const all = (value) => KEYS.map(() => value);

      assert.deepEqual(await readAll(), all(undefined));
      assert.deepEqual(await swapAll(undefined, stored(text)), all(true));
      assert.deepEqual(await swapAll('other', stored('x')), all(false));
      await Promise.all([cache.set('a', ALL_BYTES, { tags: ['x'] }), cache.set('b', ALL_BYTES, { ttl: MINUTE })]);
      await cache.flushTag('x');
      assert.deepEqual(await Promise.all([cache.get('a'), cache.get('b'), readAll()]), [
        undefined,
        ALL_BYTES,
        all(text),
      ]);

      const holders = isCluster ? nodes : [master];
      const expected = [
        ...['entries', 'expiring', 'tagged', 'used'].map((name) => `${keyPrefix}bothways:cache:{v1}:${name}`),
        ...KEYS.map((key) => `${keyPrefix}bothways:session:${key}`),
      ];
      assert.deepEqual(await keysOn(...holders), expected.sort());

      await cache.clear();
      assert.deepEqual(await swapAll(text, undefined), all(true));
      assert.deepEqual(await keysOn(...holders), []);
    });
  }

  function itWorksWith(name: string, library, kinds, optionsByKind: Record<string, Record<string, unknown>[]>) {
    for (const [kind, optionSets] of Object.entries(optionsByKind)) {
      for (const options of [{}, ...optionSets]) {
        const title = `a ${kind} of ${name} (${Object.keys(options).join(', ') || 'no options'})`;
        const keyPrefix = String((options.keyPrefix as string) ?? '');
        itWorks(title, () => kinds[kind](library, options), { keyPrefix, isCluster: kind === 'cluster' });
      }
    }
  }

  itWorksWith('node-redis 4', redis4, nodeRedisKinds, {
    client: [{ legacyMode: true }, { disableOfflineQueue: true }],
    cluster: [{ useReplicas: true }],
  });
  const since5 = {
    client: [{ RESP: 2 }, { RESP: 3, clientSideCache: {} }, BUFFERS],
    pool: [],
    cluster: [{ useReplicas: true, RESP: 3 }, BUFFERS],
    Sentinel: [{ replicaPoolSize: 1, masterPoolSize: 2 }, { reserveClient: true }, BUFFERS],
  };
  itWorksWith('node-redis 5', redis5, nodeRedisKinds, since5);
  const prefixes = [PREFIX, { keyPrefix: Buffer.from('é{shop}:'), ...BUFFERS }];
  const withPrefixes = Object.entries(since5).map(([kind, optionSets]) => [kind, [...optionSets, ...prefixes]]);
  itWorksWith('node-redis 6', redis6, nodeRedisKinds, Object.fromEntries(withPrefixes));

  for (const [name, Redis] of Object.entries(ioredises)) {
    const common = [PREFIX, { enableAutoPipelining: true }, { enableAutoPipelining: true, ...PREFIX }];
    itWorksWith(name, Redis, ioredisKinds, {
      client: [...common, { stringNumbers: true, lazyConnect: true }, ...(Redis === ioredis6 ? [{ protocol: 2 }] : [])],
      cluster: [...common, { scaleReads: 'all' }],
      Sentinel: [common[2]],
    });
  }

  itWorks('the v4 property of a client in legacy mode', async () => {
    return (await nodeRedisKinds.client(redis4, { legacyMode: true })).v4;
  });
  itWorks("an app's wrapper that has only sendCommand", async () => {
    const client = await nodeRedisKinds.client(redis6, {});
    return { sendCommand: (args, options) => client.sendCommand(args, options) };
  });

  for (const name of ['node-redis 5', 'node-redis 6']) {
    const library = nodeRedises[name];

    itWorks(`a lease of a Sentinel client of ${name}`, async () => {
      const lease = await (await nodeRedisKinds.Sentinel(library, {})).acquire();
      afterTest(() => lease.release());
      return lease;
    });

    it(`refuses what legacy() of ${name} returns`, async () => {
      const client = (await nodeRedisKinds.client(library, {})).legacy();
      for (const open of [redisSessions, redisCache])
        assert.throws(() => open({ client }), { code: 'E_INVALID_OPTION', message: /on which you called legacy\(\)/ });
    });

    it(`leaves the replies of the app's own commands as they were on a Sentinel client of ${name}`, async () => {
      const client = await nodeRedisKinds.Sentinel(library, {});
      await redisCache({ client }).get('a');
      await client.set('own', 'text');
      assert.equal(await client.get('own'), 'text');
    });

    it(`reads no session from a replica or from the client's cache with ${name}`, async () => {
      const options = { replicaPoolSize: 1, RESP: 3, clientSideCache: {} };
      const store = redisSessions({ client: await nodeRedisKinds.Sentinel(library, options) });
      await Promise.all([master, replica].map(({ admin }) => admin.call('CONFIG', 'RESETSTAT')));
      for (let count = 0; count < 3; count++) await store.read(KEYS[0]);
      assert.match(await master.admin.info('commandstats'), /cmdstat_get:calls=3,/);
      assert.doesNotMatch(await replica.admin.info('commandstats'), /cmdstat_get:/);
    });
  }

  it('takes a client that connects only after the stores were made', async () => {
    const client = redis6.createClient({ url: master.url, ...PREFIX });
    const store = redisSessions({ client });
    await assert.rejects(async () => store.read(KEYS[0]), /closed/);
    await connected(client);
    await store.swap(KEYS[0], undefined, stored('one'));
    assert.deepEqual(await keysOn(master), [`shop:bothways:session:${KEYS[0]}`]);
  });

  // With these clients, release 0.1 stored what a client without a prefix stores.
  for (const [name, open] of Object.entries({
    'node-redis 6': (options) => nodeRedisKinds.client(redis6, options),
    'a pool of node-redis 6': (options) => nodeRedisKinds.pool(redis6, options),
    'ioredis 5.4': (options) => ioredisKinds.client(ioredis54, { enableAutoPipelining: true, ...options }),
    'a cluster of ioredis 5.4': (options) => ioredisKinds.cluster(ioredis54, options),
  })) {
    describe(`sessions that were stored without the keyPrefix of ${name}`, () => {
      const isCluster = name.includes('cluster');
      const storeWith = async (options, unprefixed?) => redisSessions({ client: await open(options), unprefixed });
      const siteWith = async (options, unprefixed?) => siteOn(await storeWith(options, unprefixed));
      const keys = () => keysOn(master, ...nodes);

      it(`are found, and ${isCluster ? 'change where they lie' : 'move on first use'}`, async () => {
        const [older, newer] = [await storeWith({}), await storeWith(PREFIX)];
        for (const key of KEYS) await older.swap(key, undefined, stored('one'));
        assert.equal(await newer.read(KEYS[0]), 'one');
        assert.equal(await newer.swap(KEYS[1], undefined, stored('two')), false);
        const swaps = KEYS.slice(1).flatMap((key) => [1, 2].map(async () => newer.swap(key, 'one', stored('two'))));
        assert.equal((await Promise.all(swaps)).filter(Boolean).length, KEYS.length - 1);
        assert.equal(await newer.read(KEYS[1]), 'two');
        assert.deepEqual(await keys(), KEYS.map((key) => `${isCluster ? '' : 'shop:'}bothways:session:${key}`).sort());
        if (!isCluster) assert.ok((await master.admin.pttl(`shop:bothways:session:${KEYS[0]}`)) > 0);
      });

      it('stay ended after a logout, on every server', async () => {
        const sites = [await siteWith({}), await siteWith(PREFIX), await siteWith(PREFIX, 'keep')];
        for (const leaving of sites) {
          const cookie = await sites[0].logIn();
          assert.equal(await leaving.userOf(cookie), 'amy');
          await leaving.run((session) => session.destroy(), cookie);
          for (const site of sites) assert.equal(await site.userOf(cookie), undefined);
        }
      });

      it('give no app the new logins of an app with another prefix', async () => {
        const [shop, blog, plain] = await Promise.all([PREFIX, { keyPrefix: 'blog:' }, {}].map((o) => siteWith(o)));
        const cookie = await shop.logIn();
        const users = [await blog.userOf(cookie), await plain.userOf(cookie), await shop.userOf(cookie)];
        assert.deepEqual(users, [undefined, undefined, 'amy']);
      });

      it("are shared with the older servers under 'keep', and with the next deployment", async () => {
        const [older, keeping, moving] = [await siteWith({}), await siteWith(PREFIX, 'keep'), await siteWith(PREFIX)];
        for (const [first, second] of [
          [older, keeping],
          [keeping, older],
          [keeping, moving],
          [moving, keeping],
        ]) {
          const cookie = await first.logIn();
          await second.run((session) => session.set('user', `${session.get('user')}!`), cookie);
          const renewed = cookieOf(await first.run((session) => session.regenerate(), cookie));
          assert.deepEqual([await second.userOf(renewed), await second.userOf(cookie)], ['amy!', undefined]);
        }
      });

      it("are left alone under 'ignore'", async () => {
        const [plain, shop] = [await siteWith({}), await siteWith(PREFIX, 'ignore')];
        const cookie = await plain.logIn();
        assert.deepEqual([await shop.userOf(cookie), await plain.userOf(cookie)], [undefined, 'amy']);
      });

      if (isCluster) return;

      for (const policy of ['move', 'keep']) {
        it(`end if an older server writes its tombstone after they have moved ('${policy}')`, async () => {
          const cookie = await (await siteWith({})).logIn();
          assert.equal(await (await siteWith(PREFIX)).userOf(cookie), 'amy');
          const tombstone = JSON.stringify({ v: 1, expires: Date.now() + MINUTE, ended: Date.now() });
          await master.admin.set(`bothways:session:${keyOf(cookie)}`, tombstone);
          assert.equal(await (await siteWith(PREFIX, policy)).userOf(cookie), undefined);
          // The session does not come back when that tombstone expires.
          await master.admin.del(`bothways:session:${keyOf(cookie)}`);
          assert.equal(await (await siteWith(PREFIX)).userOf(cookie), undefined);
        });
      }

      it('do not replace a record that is under the prefix already', async () => {
        const store = await storeWith(PREFIX);
        await store.swap(KEYS[0], undefined, stored('new'));
        await master.admin.set(`bothways:session:${KEYS[0]}`, 'old');
        assert.equal(await store.swap(KEYS[0], 'new', undefined), true);
        assert.equal(await store.read(KEYS[0]), undefined);
      });

      it('fail no request where an ACL confines the client to its prefix', async () => {
        await master.admin.call('ACL', 'SETUSER', 'shop', 'on', '>secret', '~shop:*', '+@all');
        const site = await siteWith({ ...PREFIX, username: 'shop', password: 'secret' });
        assert.equal(await site.userOf(await site.logIn()), 'amy');
      });
    });
  }

  for (const [name, open] of Object.entries({
    'ioredis 5': (options) => ioredisKinds.client(ioredis5, options),
    'ioredis 6': (options) => ioredisKinds.client(ioredis6, options),
    "node-redis's Sentinel client": (options) => nodeRedisKinds.Sentinel(redis6, options),
  })) {
    it(`never looks outside the keyPrefix of ${name}, as no release has written there`, async () => {
      await master.admin.set(`bothways:session:${KEYS[0]}`, 'foreign');
      assert.equal(await redisSessions({ client: await open(PREFIX) }).read(KEYS[0]), undefined);
    });
  }

  it('follows a session whose slot moves to another node of the cluster', async () => {
    const clients = [
      ...(await Promise.all(Object.values(nodeRedises).map((library) => nodeRedisKinds.cluster(library, {})))),
      ...Object.values(ioredises).map((Redis) => ioredisKinds.cluster(Redis, { enableAutoPipelining: true })),
    ];
    const stores = clients.map((client) => redisSessions({ client }));
    const readAll = () => Promise.all(stores.map(async (store) => store.read(KEYS[0])));
    await stores[0].swap(KEYS[0], undefined, stored('one'));
    const expected = stores.map(() => 'one');
    assert.deepEqual(await readAll(), expected);

    const key = `bothways:session:${KEYS[0]}`;
    const [from, to] = (await keysOn(nodes[0])).includes(key) ? nodes : nodes.toReversed();
    const slot = await from.admin.cluster('KEYSLOT', key);
    const [fromId, toId] = [await from.admin.cluster('MYID'), await to.admin.cluster('MYID')];
    await to.admin.cluster('SETSLOT', slot, 'IMPORTING', fromId);
    await from.admin.cluster('SETSLOT', slot, 'MIGRATING', toId);
    await from.admin.call('MIGRATE', HOST, to.port, key, 0, 5000);
    assert.deepEqual(await readAll(), expected);
    for (const { admin } of [to, from]) await admin.cluster('SETSLOT', slot, 'NODE', toId);
    assert.deepEqual(await readAll(), expected);
  });

  it('keeps a login through a failover by Sentinel', async () => {
    const clients = [
      await nodeRedisKinds.Sentinel(redis5, {}),
      await nodeRedisKinds.Sentinel(redis6, PREFIX),
      ioredisKinds.Sentinel(ioredis6, { failoverDetector: true }),
    ];
    const sites = await Promise.all(clients.map((client) => siteOn(redisSessions({ client }))));
    const cookies = await Promise.all(sites.map((site) => site.logIn()));
    await until('the replica has the logins', async () => (await keysOn(replica)).length === sites.length);
    await sentinel.admin.call('SENTINEL', 'FAILOVER', 'main');
    for (const client of clients) {
      const isOnReplica = async () => (await client.info('server')).includes(`tcp_port:${replica.port}`);
      await until('the client has followed', () => isOnReplica().catch(ignore));
    }
    [master, replica] = [replica, master];
    for (const [index, site] of sites.entries()) {
      await site.run((session) => session.set('user', `${session.get('user')}!`), cookies[index]);
      assert.equal(await site.userOf(cookies[index]), 'amy!');
    }
  });
});
