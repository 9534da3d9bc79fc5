import assert from 'node:assert/strict';
import { join } from 'node:path';
import { sqlSessions } from 'bothways/stores';
import { clientOf, ownFolder } from '../support/services.js';

const record = (text: string) => ({ text, expiresAt: Date.now() + 60_000 });

describe('a write to SQLite', () => {
  async function connections() {
    const file = join(await ownFolder(), 'app.db');
    const [own, other] = [await clientOf('sqlite', file), await clientOf('sqlite', file)];
    const store = sqlSessions({ sqlite: own });
    await store.install();
    const committed = () => other.prepare('SELECT data FROM bothways_sessions ORDER BY id').all();
    return { own, other, store, texts: () => committed().map(({ data }) => data) };
  }

  it('is committed when it is confirmed, though another write is waiting for a lock', async () => {
    const { other, store, texts } = await connections();
    await store.swap('a', undefined, record('one'));
    other.exec('BEGIN IMMEDIATE');
    const waiting = store.swap('a', 'one', record('two'));
    other.exec('COMMIT');
    assert.equal(await store.swap('b', undefined, record('new')), true);
    assert.equal(texts()[1], 'new');
    assert.deepEqual([await waiting, texts()], [true, ['two', 'new']]);
  });

  it('joins a transaction that the app has open, and leaves it open', async () => {
    const { own, store, texts } = await connections();
    own.exec('BEGIN');
    await store.swap('a', undefined, record('one'));
    assert.deepEqual(texts(), []);
    own.exec('COMMIT');
    assert.deepEqual(texts(), ['one']);
  });
});
