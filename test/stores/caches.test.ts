import assert from 'node:assert/strict';
import { readdir, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileCache, memoryCache, redisCache } from 'bothways/stores';
import { clientOf, needs, ownFolder, ownPrefix } from '../support/services.js';

const bytes = (text: string) => Buffer.from(text);

const inRedis = (driver) => async (options) => {
  const prefix = ownPrefix();
  return Promise.all([1, 2].map(async () => redisCache({ client: await clientOf(driver), prefix, ...options })));
};

/** Each gives two handles on one cache, as two servers would have them. */
const kinds = {
  async memory(options) {
    const store = memoryCache(options);
    return [store, store];
  },
  async files(options) {
    const directory = join(await ownFolder(), 'cache');
    return [1, 2].map(() => fileCache({ directory, ...options }));
  },
  'node-redis': inRedis('nodeRedis'),
  ioredis: inRedis('ioredis'),
};

for (const [name, open] of Object.entries(kinds)) {
  describe(`a cache in ${name}`, function () {
    this.timeout(30_000);
    needs(name.includes('redis') ? 'redis' : undefined);
    const present = async (store, ...keys: string[]) => {
      const values = await Promise.all(keys.map((key) => store.get(key)));
      return keys.filter((_, index) => values[index] !== undefined);
    };

    it('gives back any bytes under any key, and nothing for an unknown one', async () => {
      const [here, there] = await open({});
      assert.equal(await there.get('unknown'), undefined);
      const all = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
      const entries = { '../a\0/é': all, '': bytes(''), size: bytes('1'), Size: bytes('2'), ['k'.repeat(5000)]: all };
      for (const [key, value] of Object.entries(entries)) await here.set(key, value);
      for (const [key, value] of Object.entries(entries)) assert.deepEqual(await there.get(key), value);
    });

    it('forgets an entry after its ttl', async () => {
      const [here, there] = await open({});
      await here.set('short', bytes('a'), { ttl: 20.5 });
      await here.set('long', bytes('a'), { ttl: 60_000 });
      await here.set('renewed', bytes('a'), { ttl: 20 });
      await here.set('renewed', bytes('a'));
      await setTimeout(40);
      assert.deepEqual(await present(there, 'short', 'long', 'renewed'), ['long', 'renewed']);
    });

    it('flushes by a tag just the entries that carry it now, for everyone', async () => {
      const [here, there] = await open({});
      await there.flushTag('before anything');
      await here.set('a', bytes('a'), { tags: ['x y', 'z'] });
      await here.set('b', bytes('b'), { tags: ['x', 'x yz'] });
      await here.set('c', bytes('c'), { tags: ['x y'] });
      await here.set('c', bytes('c'), { tags: ['z'] });
      await here.set('d', bytes('d'), { tags: ['t'.repeat(9000), 'x y'] });
      await here.set('e', bytes('e'), { tags: ['t'.repeat(9000)] });
      await there.flushTag('x y');
      assert.deepEqual(await present(here, 'a', 'b', 'c', 'd', 'e'), ['b', 'c', 'e']);
      await here.set('a', bytes('a'), { tags: ['x y'] });
      assert.deepEqual(await present(there, 'a'), ['a']);
    });

    it('flushes a tag of many entries', async () => {
      const [here, there] = await open({});
      const keys = Array.from({ length: 600 }, (_, index) => String(index));
      for (const key of keys) await here.set(key, bytes(key), { tags: ['all'] });
      await there.flushTag('all');
      assert.deepEqual(await present(here, ...keys), []);
    });

    it('is empty after clear, and usable again', async () => {
      const [here, there] = await open({});
      await here.set('a', bytes('a'));
      await there.clear();
      await here.set('b', bytes('b'));
      assert.deepEqual(await present(here, 'a', 'b'), ['b']);
    });

    it('stays within its size by dropping old entries', async () => {
      const [store] = await open({ maxSize: '200kb' });
      const keys = Array.from({ length: 100 }, (_, index) => String(index));
      for (const key of keys) await store.set(key, Buffer.alloc(10_240), { tags: ['all', key] });
      const kept = await present(store, ...keys);
      assert.ok(kept.length >= 10 && kept.length <= 20, `${kept.length} entries`);
      assert.ok(kept.includes('99') && !kept.includes('0'));
    });

    it('does not keep a value that is too large, nor the one before it', async () => {
      const [store] = await open({ maxSize: '100kb' });
      await store.set('a', bytes('old'));
      await store.set('b', bytes('other'));
      await store.set('a', Buffer.alloc(200_000));
      assert.deepEqual(await present(store, 'a', 'b'), ['b']);
    });

    it('holds one whole value after parallel writes', async () => {
      const stores = await open({});
      await Promise.all(Array.from({ length: 20 }, (_, n) => stores[n % 2].set('a', Buffer.alloc(50_000, n))));
      const value = await stores[0].get('a');
      assert.deepEqual(value, Buffer.alloc(50_000, value[0]));
    });
  });
}

describe('fileCache', () => {
  it('keeps its folder private, takes a damaged file for a miss, and leaves foreign files alone', async () => {
    const directory = join(await ownFolder(), 'cache');
    const store = fileCache({ directory });
    await store.set('a', bytes('some value'));
    assert.equal((await stat(directory)).mode & 0o077, 0);
    const file = join(
      directory,
      (await readdir(directory)).find((name) => name.endsWith('.cache')),
    );
    await truncate(file, (await stat(file)).size - 1);
    assert.equal(await store.get('a'), undefined);
    await writeFile(join(directory, 'notes.cache'), 'mine');
    await store.clear();
    assert.deepEqual((await readdir(directory)).sort(), ['.gitignore', 'notes.cache']);
  });
});

describe('redisCache', () => {
  needs('redis');

  it('drops all entries if Redis has evicted its index of tags', async () => {
    const [client, prefix] = [await clientOf('nodeRedis'), ownPrefix()];
    const store = redisCache({ client, prefix });
    await store.set('a', bytes('a'), { tags: ['x'] });
    assert.equal(await client.del(`${prefix}{v1}:tagged`), 1);
    assert.equal(await store.get('a'), undefined);
  });

  it('needs a client', () => {
    assert.throws(() => redisCache({}), /node-redis or ioredis/);
  });
});
