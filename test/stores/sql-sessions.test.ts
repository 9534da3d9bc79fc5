import assert from 'node:assert/strict';
import { join } from 'node:path';
import { memorySessions, redisSessions, sqlSessions } from 'bothways/stores';
import { Sessions } from '../../src/session/sessions.js';
import { clientOf, ownFolder } from '../support/services.js';
import { onEveryStore, placeFor, storeKinds } from './session-stores.js';

const KEY = 'a'.repeat(64);

onEveryStore(
  'the table of sessions',
  (kind) => {
    async function uninstalled() {
      const { url, options } = await placeFor(kind);
      return sqlSessions({ [kind.service ?? 'sqlite']: await clientOf(kind.driver!, url), ...options });
    }

    it('is named in the error if it is missing, with the remedy', async () => {
      const store = await uninstalled();
      await assert.rejects(async () => store.read(KEY), { code: 'E_MISSING_TABLE', message: /store\.install\(\)/ });
    });

    it('can be installed by several servers at once, and again without loss', async () => {
      const store = await uninstalled();
      await Promise.all(Array.from({ length: 6 }, () => store.install()));
      await store.swap(KEY, undefined, { text: 'kept', expiresAt: 1 });
      assert.equal(await new Sessions({ store }, { https: false }).install(), true);
      assert.equal(await store.read(KEY), 'kept');
    });
  },
  storeKinds.filter(({ driver, service }) => driver && service !== 'redis'),
);

describe('session stores', () => {
  for (const driver of ['sqlite', 'betterSqlite3'] as const) {
    it(`wait for a locked SQLite database without blocking, and keep its busy timeout (${driver})`, async () => {
      const file = join(await ownFolder(), 'app.db');
      const other = await clientOf(driver, file);
      const sqlite = await clientOf(driver, file);
      sqlite.exec('PRAGMA busy_timeout = 5000');
      const store = sqlSessions({ sqlite });
      await store.install();
      other.exec('BEGIN EXCLUSIVE');
      const swapping = store.swap(KEY, undefined, { text: 'one', expiresAt: 1 });
      other.exec('COMMIT');
      assert.equal(await swapping, true);
      assert.equal(sqlite.prepare('PRAGMA busy_timeout').all()[0].timeout, 5000);
    });
  }

  it('say so if they have nothing to install', async () => {
    assert.equal(await new Sessions({ store: memorySessions() }, { https: false }).install(), false);
  });

  it('refuse options that name no client, two, or a table that is no plain name', async () => {
    const sqlite = await clientOf('sqlite');
    assert.throws(() => sqlSessions({}), /exactly one of the options postgres, mysql, sqlite/);
    assert.throws(() => sqlSessions({ sqlite, postgres: { query() {} } }), /exactly one/);
    assert.throws(() => sqlSessions({ postgres: 'postgres://localhost' as never }), /a Pool or Client of pg/);
    assert.throws(() => sqlSessions({ sqlite, table: 'a"; --' }), /"table" must be a name/);
    assert.throws(() => redisSessions({} as never), /"client" must be a client of node-redis or ioredis/);
  });
});
