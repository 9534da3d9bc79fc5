import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { redisCache, redisSessions } from 'bothways/stores';
import { afterTest } from '../support/hosts.js';
import { needsRedisProgram, RedisServers } from '../support/redis-servers.js';
import { clientOf } from '../support/services.js';

const MAX_MEMORY = 10 * 1024 * 1024;
const PAGE = 'x'.repeat(100_000);

/** Starts a Redis with 10 MB on loopback, until the current test ends. */
async function smallRedis(policy = 'noeviction'): Promise<string> {
  const servers = new RedisServers();
  afterTest(() => servers.stop());
  return (await servers.single([`maxmemory ${MAX_MEMORY}`, `maxmemory-policy ${policy}`])).url;
}

function siteOn(client) {
  const router = new Router({
    cache: { store: redisCache({ client }) },
    session: { store: redisSessions({ client }) },
  });
  let renders = 0;
  router.get('/page/{id}', { cache: '10m' }, () => (renders++, PAGE));
  router.get('/login', async (request) => ((await request.session()).set('user', 'u'.repeat(20_000)), 'In'));
  const status = async (url) => (await router.dispatch({ url })).status;
  const browse = async () => {
    for (let id = 0; id < 200; id++) assert.equal(await status(`/page/${id}`), 200);
  };
  return { status, browse, renders: () => renders };
}

const figure = async (client, name) => Number(new RegExp(`\\b${name}:(\\d+)`).exec(await client.info())![1]);

describe('a cache in a Redis with maxmemory', function () {
  this.timeout(30_000);
  needsRedisProgram();

  for (const [driver, policy] of [
    ['nodeRedis', 'noeviction'],
    ['ioredis', 'volatile-lru'],
  ] as const) {
    it(`leaves room for sessions, and still serves its latest pages (${driver}, ${policy})`, async () => {
      const client = await clientOf(driver, await smallRedis(policy));
      const { status, browse, renders } = siteOn(client);
      await status('/login');
      await browse();
      assert.ok((await figure(client, 'used_memory')) < MAX_MEMORY * 0.7);
      assert.deepEqual([await status('/login'), await status('/page/199'), renders()], [200, 200, 200]);
      assert.equal(await figure(client, 'evicted_keys'), 0);
    });
  }

  it('shrinks as sessions grow, even if it is only read', async () => {
    const { status, browse } = siteOn(await clientOf('nodeRedis', await smallRedis()));
    await browse();
    for (let login = 0; login < 300; login++) {
      assert.equal(await status('/login'), 200, `login ${login}`);
      if (login % 10 === 0) await status('/page/199');
    }
  });

  it('gives up all of its memory once Redis is full, even if an ACL forbids INFO', async () => {
    const url = await smallRedis();
    const admin = await clientOf('nodeRedis', url);
    await admin.sendCommand(['ACL', 'SETUSER', 'app', 'on', '>secret', '~*', '+@all', '-info']);
    const store = redisCache({ client: await clientOf('nodeRedis', url.replace('//', '//app:secret@')) });
    for (let id = 0; id < 200; id++) {
      await store.set(String(id), Buffer.from(PAGE));
      assert.ok((await figure(admin, 'used_memory')) < MAX_MEMORY * 1.1);
    }
    await store.set('kept', Buffer.from(PAGE));
    assert.equal((await store.get('kept'))?.length, PAGE.length);
    await admin.configSet('maxmemory', '1');
    assert.equal(await store.get('kept'), undefined);
    assert.equal(await admin.dbSize(), 0);
  });

  it('lets its keys expire with its last entry', async () => {
    const client = await clientOf('nodeRedis', await smallRedis());
    const store = redisCache({ client });
    await store.set('long', Buffer.from('a'), { ttl: 600_000, tags: ['x'] });
    await store.set('short', Buffer.from('a'), { ttl: 60_000 });
    const keys = await client.keys('*');
    assert.equal(keys.length, 4);
    for (const key of keys) {
      const life = await client.pTTL(key);
      assert.ok(life > 500_000 && life <= 600_000, `${key} lives ${life} ms`);
    }
  });
});
