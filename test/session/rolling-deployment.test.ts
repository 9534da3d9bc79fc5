import assert from 'node:assert/strict';
import { Router } from 'bothways/node';
import { memorySessions } from 'bothways/stores';
import { listen } from '../support/hosts.js';
import { cookieOf, keyOf, MINUTE, scripted } from './support.js';

/** The fields that release 0.1.0 reads, with their types. It ignores all others, and drops them on a write. */
const RELEASED_FIELDS = {
  v: 'number',
  expires: 'number',
  values: 'object',
  flash: 'object',
  form: 'object',
  csrf: 'boolean',
  previous: 'string',
  renewed: 'number',
  ended: 'number',
  successor: 'string',
};
/** How its file store finds out when to prune a record. */
const RELEASED_PREFIX = /^\{"v":1,"expires":\d+,/;

// Records as release 0.1.0 writes them, with the times and the successor left open.
const rewritten = (now) => `{"v":1,"expires":${now + 60 * MINUTE},"values":{"user":7,"cart":[1]},"renewed":${now}}`;
const moved = (now, successor) => `{"v":1,"expires":${now + 5 * MINUTE},"ended":${now},"successor":"${successor}"}`;

describe('beside servers of release 0.1.0', () => {
  async function setUp() {
    const memory = memorySessions();
    const written: string[] = [];
    const swap = (key, expected, next) => (written.push(next?.text ?? []), memory.swap(key, expected, next));
    const router = new Router({ session: { store: { ...memory, swap } }, csrf: { requireToken: true } });
    const send = scripted(router);
    const { http } = await listen(router.middleware());
    const run = (script, cookie?) => send(http, script, cookie);
    const cookie = cookieOf(await run((session) => [session.set('user', 7), session.setOwner(7)]));
    const put = async (own, text) =>
      memory.swap(keyOf(own), await memory.read(keyOf(own)), { text, expiresAt: Number.MAX_SAFE_INTEGER });
    const all = async (own) => (await run((session) => session.all(), own)).body.result;
    return { router, memory, written, run, cookie, put, all };
  }

  it('every record keeps format 1, and only adds fields', async () => {
    const { router, written, run, cookie, memory } = await setUp();
    await run((session) => session.csrfToken());
    await run((session) => [session.update('n', () => 1), session.flash('notice', 'Hi')], cookie);
    assert.deepEqual(JSON.parse((await memory.read(keyOf(cookie)))!).values, { user: 7, n: 1 });
    const fresh = cookieOf(await run((session) => session.regenerate(), cookie));
    await router.endSessions(7);
    assert.match((await memory.read(keyOf(fresh)))!, /^\{"v":1,"expires":\d+,"ended":\d+,"revoked":true\}$/);

    const added = new Set();
    for (const text of written.flat()) {
      assert.match(text, RELEASED_PREFIX);
      for (const [name, value] of Object.entries(JSON.parse(text))) {
        if (name in RELEASED_FIELDS) assert.equal(typeof value, RELEASED_FIELDS[name]);
        else added.add(name);
      }
    }
    assert.deepEqual(added, new Set(['owner', 'listed', 'sessions', 'fresh', 'writes', 'revoked']));
  });

  it('endSessions() ends a session whose owner an older server has dropped', async () => {
    const { router, cookie, put, all } = await setUp();
    await put(cookie, rewritten(Date.now()));
    assert.deepEqual(await all(cookie), { user: 7, cart: [1] });
    assert.deepEqual([await router.endSessions(7), await all(cookie)], [1, {}]);
  });

  describe('once an older server has regenerated a session', () => {
    const fresh = `bothways_session=${'B'.repeat(43)}`;

    it('endSessions() follows its tombstone', async () => {
      const { router, cookie, put, all } = await setUp();
      await put(fresh, rewritten(Date.now()));
      await put(cookie, moved(Date.now(), keyOf(fresh)));
      assert.deepEqual([await router.endSessions(7), await all(fresh)], [1, {}]);
    });

    it('setOwner() on any later request lists it again', async () => {
      const { router, run, put, all } = await setUp();
      await put(fresh, rewritten(Date.now()));
      await run((session) => session.setOwner(session.get('user')), fresh);
      await router.endSessions(7);
      assert.deepEqual(await all(fresh), {});
    });
  });
});
