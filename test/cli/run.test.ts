import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { Router } from 'bothways';
import { sqlSessions } from 'bothways/stores';
import Database from 'libsql';
import { bothways, json } from './support.js';

describe('bothways run', () => {
  const router = new Router();
  let finished = 0;
  router.get('/echo/{?word}', { when: 'cli' }, (request) => {
    request.defer(() => setImmediate().then(() => finished++));
    return { ...request.params, ...request.query };
  });

  it('leaves every option but --app to the route, and waits for deferred tasks', async () => {
    const before = finished;
    const { code, stdout } = await bothways(router, 'run echo --app package.json hi --json --help -n=2', { app: '' });
    assert.deepEqual([code, JSON.parse(stdout), finished - before], [0, { word: 'hi', json: '', help: '', n: '2' }, 1]);
    assert.deepEqual(JSON.parse((await bothways(router, 'run echo -- --app')).stdout), { word: '--app' });
    assert.deepEqual(JSON.parse((await bothways(router, 'run /echo?a=1')).stdout), { a: '1' });
  });

  it('fails for a route that does not exist', async () => {
    assert.deepEqual(await bothways(router, 'run nothing'), { code: 1, stdout: '', stderr: '404 Not Found\n' });
  });
});

describe('the session commands', () => {
  it('install and clean the store, also that of a mounted router', async () => {
    const sqlite = new Database(':memory:');
    const store = sqlSessions({ sqlite });
    const router = new Router().mount('/in', new Router({ session: { store } }));
    try {
      assert.deepEqual(await json(router, 'session:install'), { installed: 1 });
      await store.swap('a'.repeat(64), undefined, { text: 'old', expiresAt: 1 });
      await store.swap('b'.repeat(64), undefined, { text: 'new', expiresAt: Date.now() + 600_000 });
      assert.equal((await bothways(router, 'session:clean')).stdout, 'Removed 1 expired session.\n');
      assert.equal(await store.read('b'.repeat(64)), 'new');
    } finally {
      sqlite.close();
    }
  });

  it('say when there is nothing to install, and fail when the store does', async () => {
    assert.equal((await bothways(new Router(), 'session:install')).stdout, 'The session store needs no set-up.\n');
    const sqlite = new Database(':memory:');
    const { code, stderr } = await bothways(
      new Router({ session: { store: sqlSessions({ sqlite }) } }),
      'session:clean',
    );
    sqlite.close();
    assert.equal(code, 1);
    assert.match(stderr, /The table \w+ does not exist/);
  });
});
