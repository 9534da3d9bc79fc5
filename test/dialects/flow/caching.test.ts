import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { DynamicRoutePart, MatchResult, ResolveResult, RouteTags } from 'bothways/flow';
import { fileCache, memoryCache } from 'bothways/stores';
import { ownFolder } from '../../support/services.js';
import { load, refuses, tableOf, valuesAt, warnings } from './support.js';

const UUID = 'afb275ed-f4a3-49ab-9f2f-1adff12c674f';

describe('the caches of a Flow table', () => {
  let calls: number;
  beforeEach(() => (calls = 0));

  class Counting extends DynamicRoutePart<{ lifetime }> {
    matchValue(text) {
      calls++;
      return text !== 'none' && new MatchResult(text, RouteTags.createFromTag('some-tag'), this.options.lifetime);
    }

    resolveValue(value) {
      calls++;
      return new ResolveResult(value.id ?? String(value), null, RouteTags.createFromTag('some-tag'));
    }
  }
  const counted = (options = {}, route = {}, handlerOptions = {}) =>
    tableOf(
      [{ uriPattern: 'a/{x}', routeParts: { x: { handler: Counting, options: handlerOptions } }, ...route }],
      options,
    );
  /** How often the handler runs for one match and one link. */
  const callsFor = async (table, x = '1', parameters = {}) => {
    const before = calls;
    assert.deepEqual(await valuesAt(table, `/a/${x}`, { parameters }), { x });
    assert.equal(await table.resolve({ x }, { parameters }), `/a/${x}`);
    return calls - before;
  };
  /** A store that waits for `before` ahead of each write of a result. */
  const watched = (store, before) => ({
    get: (key) => store.get(key),
    async set(key, value, options) {
      if (options.tags) await before(options);
      await store.set(key, value, options);
    },
    flushTag: (tag) => store.flushTag(tag),
    clear: () => store.clear(),
  });
  const recording = () => {
    const ttls: unknown[] = [];
    return { ttls, cache: watched(memoryCache(), ({ ttl }) => ttls.push(ttl)) };
  };

  it('spare the handler a second call, for the same routing parameters', async () => {
    const table = await counted();
    assert.equal(await callsFor(table, '1', { a: 1, b: 2 }), 2);
    assert.equal(await callsFor(table, '1', { b: 2, a: 1 }), 0);
    assert.equal(await callsFor(table, '1', { a: '1', b: 2 }), 2);
  });

  const flushes = {
    everything: (table) => table.flushCaches(),
    'the tag of a handler': (table) => table.flushCachesByTag('some-tag'),
    'the tag of a route': (table) => table.flushCachesByTag('own'),
    'a UUID among the values': (table) => table.flushCachesByTag(UUID),
    'the md5 of a start of the path': (table) => table.flushCachesByTag(createHash('md5').update('a').digest('hex')),
    'a path': (table) => table.flushCachesForUriPath(`/a/${UUID}/`),
  };
  for (const [what, flush] of Object.entries(flushes)) {
    it(`are flushed by ${what}, for every table that shares the store`, async () => {
      const cache = memoryCache();
      const [here, there] = await Promise.all([1, 2].map(() => counted({ cache }, { cache: { tags: ['own'] } })));
      await callsFor(here, UUID);
      await here.flushCachesByTag('another');
      await here.flushCachesForUriPath('/a/another');
      assert.equal(await callsFor(there, UUID), 0);
      await flush(here);
      assert.equal(await callsFor(there, UUID), 2);
    });
  }

  it('leave other entries of their store alone, and ignore those of other routes', async () => {
    const cache = memoryCache();
    await cache.set('page', Buffer.from('kept'), { tags: ['some-tag'] });
    const table = await counted({ cache });
    await callsFor(table);
    assert.equal(await callsFor(await counted({ cache }, { name: 'Changed' })), 2);
    await table.flushCaches();
    await table.flushCachesByTag('some-tag');
    assert.equal(String(await cache.get('page')), 'kept');
  });

  it('keep an entry for the shortest lifetime, where 0 is no limit', async () => {
    const { ttls, cache } = recording();
    for (const [ofRoute, lifetime] of [[0], [60], ['2m'], [60, '5s'], [1, '5s'], [0, '5s']]) {
      await (await counted({ cache }, { cache: { lifetime: ofRoute } }, { lifetime })).match('/a/1');
    }
    assert.deepEqual(ttls, [undefined, 60_000, 120_000, 5000, 1000, 5000]);
  });

  it('hold no plain route, no miss, no object without an identifier, and no value that JSON would change', async () => {
    class Dated extends DynamicRoutePart {
      matchValue = () => new MatchResult(new Date(0));
    }
    class Nameless {
      other = 1;
    }
    const { ttls, cache } = recording();
    const plain = await tableOf([{ uriPattern: 'a/{x}' }], { cache });
    await callsFor(plain);
    const table = await counted({ cache });
    await table.match('/a/none');
    await table.resolve({ x: new Nameless() });
    await (await counted({ cache }, { routeParts: { x: { handler: Dated } } })).match('/a/1');
    assert.deepEqual(ttls, []);
  });

  it('do not keep what was worked out before a flush', async () => {
    class Overtaken extends Counting {
      async matchValue(text) {
        if (calls === 0) await table.flushCaches();
        return super.matchValue(text);
      }
    }
    const table = await counted({}, { routeParts: { x: { handler: Overtaken } } });
    for (let round = 0; round < 3; round++) await table.match('/a/1');
    assert.equal(calls, 2);
  });

  for (const [kind, open] of Object.entries({
    memory: () => memoryCache(),
    file: async () => fileCache({ directory: await ownFolder() }),
  })) {
    it(`lose no flush that another table makes during the work or the write, in a ${kind} store`, async () => {
      for (const moment of ['work', 'write']) {
        const store = await open();
        const other = await counted({ cache: store });
        const overtake = (now) => now === moment && calls === 1 && other.flushCachesByTag('some-tag');
        class Slow extends Counting {
          async matchValue(text) {
            const result = super.matchValue(text);
            await overtake('work');
            return result;
          }
        }
        const cache = watched(store, () => overtake('write'));
        const table = await counted({ cache }, { routeParts: { x: { handler: Slow } } });
        calls = 0;
        for (let round = 0; round < 3; round++) await table.match('/a/1');
        assert.equal(calls, 2, moment);
      }
    });
  }

  it('are flushed by a path however it is escaped', async () => {
    const table = await counted();
    for (const path of ['/a/ü', '/a/%c3%bc']) {
      await table.match('/a/%C3%BC');
      await table.flushCachesForUriPath(path);
      calls = 0;
      await table.match('/a/%C3%BC');
      assert.equal(calls, 1);
    }
  });

  it('take their store as the router does', async () => {
    const store = memoryCache();
    await callsFor(await counted({ cache: { store } }));
    assert.equal(await callsFor(await counted({ cache: store })), 0);
  });

  describe('with named objects', () => {
    const objectTypes = { P: { identity: ['name'] } };
    const routeParts = { p: { objectType: 'P' }, x: { handler: Counting } };

    for (const patterns of [['{p}/a', '{x}/a'], ['({p}/){x}']]) {
      it(`let a new name win in ${patterns.join(' and ')}`, async () => {
        class Rest extends DynamicRoutePart {
          findValueToMatch = (rest) => (this.splitString ? rest.split('/')[0] : rest);
        }
        const parts = { ...routeParts, x: { handler: Rest } };
        const routes = patterns.map((uriPattern) => ({ uriPattern, defaults: { p: '', x: 'a' }, routeParts: parts }));
        const table = await tableOf(routes, { objectTypes });
        assert.equal((await valuesAt(table, '/tea/a')).p, '');
        assert.equal(await table.resolve({ p: { id: 1, name: 'Tea' }, x: 'a' }), '/tea/a');
        assert.deepEqual((await valuesAt(table, '/tea/a')).p, { __identity: '1' });
      });
    }

    it('keep apart tables that share the store but not their path mappings', async () => {
      const cache = memoryCache();
      const [a, b] = await Promise.all(
        [1, 2].map(() => tableOf([{ uriPattern: '{p}', routeParts }], { objectTypes, cache })),
      );
      await a.match(await a.resolve({ p: { id: 1, name: 'Tea' } }));
      assert.equal(await b.match('/tea'), null);
      assert.equal(await b.resolve({ p: { __identity: 1 } }), null);
    });
  });

  it('work when the options of a handler hold an object that refers to itself', async () => {
    class Pool {
      self = this;
    }
    const table = await counted({}, {}, { pool: new Pool() });
    assert.deepEqual([await callsFor(table), await callsFor(table)], [2, 0]);
  });

  it('are off with cache: false', async () => {
    const table = await counted({ cache: false });
    assert.deepEqual([await callsFor(table), await callsFor(table)], [2, 2]);
    await table.flushCaches();
  });

  it('are each off with the NullBackend in Caches.yaml', async () => {
    const off = (name) => `Flow_Mvc_Routing_${name}:\n  backend: Neos\\Cache\\Backend\\NullBackend\n`;
    for (const [caches, again] of [
      [off('Route'), 1],
      [off('Route') + off('Resolve'), 2],
    ] as const) {
      const routes = "- { uriPattern: 'a/{x}', routeParts: { x: { handler: Counting } } }";
      const table = await load({ 'Routes.yaml': routes, 'Caches.yaml': caches }, { partHandlers: [Counting] });
      assert.deepEqual([await callsFor(table), await callsFor(table)], [2, again]);
    }
  });

  it('are passed over, with one warning, while their store fails', async () => {
    const seen = warnings();
    const fail = () => Promise.reject(new Error('Down'));
    const table = await counted({ cache: { get: fail, set: fail, flushTag: fail, clear: fail } });
    assert.deepEqual([await callsFor(table), await callsFor(table)], [2, 2]);
    assert.equal(seen.length, 1);
    await assert.rejects(table.flushCaches(), /Down/);
  });

  it('take tags that add up without repeats, and never change', () => {
    const one = RouteTags.createEmpty().withTag('a');
    const all = one.merge(RouteTags.createFromArray(['b', 'a'])).withTag('c');
    assert.deepEqual([one.getTags(), all.getTags()], [['a'], ['a', 'b', 'c']]);
    assert.deepEqual([one.has('b'), all.has('b')], [false, true]);
  });

  it('refuse a malformed tag', async () => {
    assert.throws(() => RouteTags.createFromTag('a b'), { code: 'E_INVALID_OPTION' });
    await refuses((await counted()).flushCachesByTag(undefined), 'E_INVALID_OPTION');
  });
});
