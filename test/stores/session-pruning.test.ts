import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Router } from 'bothways/koa';
import { Sessions } from '../../src/session/sessions.js';
import { clock, cookieOf, keyOf, MINUTE, scripted } from '../session/support.js';
import { koaHosts, serve } from '../support/hosts.js';
import { onEveryStore, openStore, type Place, placeFor, storeKinds } from './session-stores.js';

const EXPIRED = '{"v":1,"expires":1000,"values":{"user":"amy"}}';

/** Goes around the store where that would take too long. */
async function fillWithExpired({ kind, options }: Place, { store, client }, count: number): Promise<void> {
  const keys = Array.from({ length: count }, (_, index) => index.toString(16).padStart(64, '0'));
  if (options.directory) {
    mkdirSync(options.directory, { recursive: true });
    for (const key of keys) writeFileSync(join(options.directory, `${key}.json`), EXPIRED);
  } else if (client === undefined) {
    for (const key of keys) store.swap(key, undefined, { text: EXPIRED, expiresAt: 1000 });
  } else {
    while (keys.length > 0) {
      const rows = keys.splice(0, 10_000).map((key) => `('${key}', '${EXPIRED}', 1000)`);
      await client[kind.service ? 'query' : 'exec'](`INSERT INTO ${options.table} VALUES ${rows.join()}`);
    }
  }
}

onEveryStore(
  'pruning sessions',
  (kind) => {
    async function setUp() {
      const place = await placeFor(kind);
      const opened = await openStore(place);
      const router = new Router({ session: { store: opened.store, expiration: '1h' } });
      const run = scripted(router);
      const { http, errors } = await serve(koaHosts[1], router);
      const cookie = cookieOf(await run(http, (session) => session.set('user', 'amy')));
      const read = () => run(http, (session) => session.get('user'), cookie).expect({ result: 'amy' });
      return { place, opened, cookie, read, errors, visit: () => run(http, () => {}) };
    }

    const count = kind.name === 'files' ? 3000 : 100_000;

    it(`removes ${count} expired ones in small batches, with requests served between them`, async () => {
      const { place, opened, read } = await setUp();
      await fillWithExpired(place, opened, count);
      const batches: number[] = [];
      for await (const removed of opened.store.prune!(Date.now())) if (batches.push(removed) % 10 === 0) await read();
      assert.equal(
        batches.reduce((sum, removed) => sum + removed),
        count,
      );
      assert.ok(Math.max(...batches) <= 2000);
      await read();
    }).timeout(120_000);

    it('counts what a cleaning removes', async () => {
      const { place, opened, read } = await setUp();
      await fillWithExpired(place, opened, 3);
      const sessions = new Sessions({ store: opened.store }, { https: false });
      assert.deepEqual([await sessions.clean(), await sessions.clean()], [3, 0]);
      await read();
    });

    it('happens by itself while requests come', async () => {
      const { opened, cookie, visit, errors } = await setUp();
      const prune = opened.store.prune!.bind(opened.store);
      let isDone = false;
      opened.store.prune = async function* (now) {
        yield* prune(now);
        isDone = true;
      };
      clock()(61 * MINUTE);
      await visit();
      // oxlint-disable-next-line no-unmodified-loop-condition
      while (!isDone) await setTimeout(5);
      assert.equal(await opened.store.read(keyOf(cookie)), undefined);
      assert.deepEqual(errors, []);
    });
  },
  storeKinds.filter(({ service, driver }) => service !== 'redis' && driver !== 'mysql2Callbacks'),
);

onEveryStore(
  'the keys of sessions',
  (kind) => {
    it('expire with them', async () => {
      const place = await placeFor(kind);
      const { store, client } = await openStore(place);
      const router = new Router({ session: { store, expiration: '1h' } });
      const run = scripted(router);
      const { http } = await serve(koaHosts[1], router);
      const minutesLeft = async (script) =>
        Math.ceil((await client.ttl(place.options.prefix + keyOf(cookieOf(await run(http, script))))) / 60);
      assert.equal(await minutesLeft((session) => session.set('user', 'amy')), 60);
      assert.equal(await minutesLeft((session) => session.flash('notice', 'Saved.')), 5);
    });
  },
  storeKinds.filter(({ service }) => service === 'redis'),
);
