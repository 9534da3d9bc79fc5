import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { redirect } from 'bothways';
import { Router } from 'bothways/koa';
import { clock, cookieOf, gate, keyOf, MINUTE, scripted, setCookieOf, watched } from '../session/support.js';
import { koaHosts, serve } from '../support/hosts.js';
import { onEveryStore, openStore, placeFor } from './session-stores.js';

const KEY = 'a'.repeat(64);
const stored = (text: string) => ({ text, expiresAt: Date.now() + MINUTE });

onEveryStore('a session store', (kind) => {
  let store: ReturnType<typeof watched>;
  let app: Awaited<ReturnType<typeof serve>>;
  let run: (script: (session) => unknown, cookie?: string) => Promise<{ body; headers; status }>;
  const all = async (cookie) => (await run((session) => session.all(), cookie)).body.result;
  const logIn = async () => cookieOf(await run((session) => session.set('user', 'amy')));

  /** Starts a request that opens the session, and does the rest when the returned function is called. */
  async function slowly(script, cookie) {
    const { reached, open, pass } = gate();
    const response = run((session) => pass().then(() => script(session)), cookie);
    await reached;
    return () => {
      open();
      return response;
    };
  }

  beforeEach(async () => {
    store = watched((await openStore(await placeFor(kind))).store);
    const router = new Router({ session: { store, expiration: '1h' } });
    const send = scripted(router);
    router.post('/save', () => redirect('/notice').flash('notice', 'Saved.'));
    router.get('/notice', async (request) => (await request.session()).get('notice', 'Nothing'));
    app = await serve(koaHosts[1], router);
    run = async (script, cookie) => send(app.http, script, cookie);
  });

  it('swaps a record only for the text that it holds', async () => {
    assert.equal(await store.read(KEY), undefined);
    assert.equal(await store.swap(KEY, 'one', stored('two')), false);
    assert.equal(await store.swap(KEY, undefined, stored('one')), true);
    for (const wrong of [undefined, 'ONE', 'one ', 'óne'])
      assert.equal(await store.swap(KEY, wrong, stored('x')), false);
    assert.equal(await store.swap(KEY, 'one', stored('two')), true);
    assert.equal(await store.swap(KEY, 'one', undefined), false);
    assert.equal(await store.read(KEY), 'two');
    assert.equal(await store.swap(KEY, 'two', undefined), true);
    assert.equal(await store.read(KEY), undefined);
  });

  it('lets exactly one of many parallel swaps win', async () => {
    await store.swap(KEY, undefined, stored('start'));
    const wins = await Promise.all(Array.from({ length: 20 }, (_, n) => store.swap(KEY, 'start', stored(`by ${n}`))));
    assert.equal(wins.filter(Boolean).length, 1);
    assert.equal(await store.read(KEY), `by ${wins.indexOf(true)}`);
  });

  it('gives every JSON value back as it was', async () => {
    const values = {
      text: '\'"\\ ? $1 \0 ✈ 🛩 \ud800 \u2028',
      numbers: [0, -1.5, 1e21, Number.MAX_SAFE_INTEGER],
      empty: ['', [], {}, null, false],
      '': 'no name',
      ...JSON.parse('{"__proto__":{"admin":true},"constructor":1}'),
    };
    const cookie = cookieOf(
      await run((session) => Object.entries(values).map(([key, value]) => session.set(key, value))),
    );
    await run((session) => session.set('at', new Date(0)), cookie);
    assert.deepEqual(await all(cookie), { ...values, at: '1970-01-01T00:00:00.000Z' });
  });

  it('holds a session of nearly 256 KB', async () => {
    const cookie = await logIn();
    await run((session) => session.set('long', 'é'.repeat(130_000)), cookie);
    await run((session) => session.remove('user'), cookie);
    assert.deepEqual(await all(cookie), { long: 'é'.repeat(130_000) });
  });

  it('knows a session only by the hash of its id', async () => {
    const created = await run((session) => [session.set('user', 'amy'), session.csrfToken()][1]);
    const cookie = cookieOf(created);
    const text = await store.read(keyOf(cookie));
    assert.match(text, /^\{"v":1,.*"amy"/);
    assert.ok(!text.includes(cookie.split('=')[1]) && !text.includes(created.body.result));
  });

  it('keeps the keys of 50 parallel requests', async () => {
    const cookie = await logIn();
    await Promise.all(Array.from({ length: 50 }, (_, n) => run((session) => session.set(`key${n}`, n), cookie)));
    assert.equal(Object.keys(await all(cookie)).length, 51);
  });

  it('writes only what a slow request has changed', async () => {
    const cookie = await logIn();
    const finish = await slowly((session) => session.set('theme', 'dark'), cookie);
    await run((session) => session.remove('user'), cookie);
    await finish();
    assert.deepEqual(await all(cookie), { theme: 'dark' });
  });

  for (const [name, script] of Object.entries({
    'sets a value': (session) => session.set('late', true),
    regenerates: (session) => session.regenerate(),
    'only reads': (session) => session.get('user'),
  })) {
    it(`lets no slow request that ${name} undo a logout`, async () => {
      const cookie = await logIn();
      clock()(2 * MINUTE);
      const finish = await slowly(script, cookie);
      await run((session) => session.destroy(), cookie);
      const late = await finish();
      assert.deepEqual([late.status, setCookieOf(late)], [200, undefined]);
      assert.match(await store.read(keyOf(cookie)), /^\{"v":1,"expires":\d+,"ended":\d+\}$/);
    });

    it(`lets no slow request that ${name} undo regenerate()`, async () => {
      const old = await logIn();
      clock()(2 * MINUTE);
      const finish = await slowly(script, old);
      const fresh = cookieOf(await run((session) => session.regenerate(), old));
      assert.equal(setCookieOf(await finish()), undefined);
      assert.deepEqual([await all(old), await all(fresh)], [{}, { user: 'amy' }]);
    });
  }

  it('carries the keys of parallel requests through regenerate()', async () => {
    const old = await logIn();
    const finish = await slowly((session) => session.regenerate(), old);
    await run((session) => session.set('cart', [1]), old);
    assert.deepEqual(await all(cookieOf(await finish())), { user: 'amy', cart: [1] });
  });

  it('has the flash for a client that follows a redirect at once, though writes are slow', async () => {
    store.beforeWrite = () => setTimeout(100);
    const browser = app.agent();
    await browser.post('/save').redirects(1).expect('Saved.');
    await browser.get('/notice').expect('Nothing');
  });

  it('counts expiry from the last activity', async () => {
    const advance = clock();
    const cookie = await logIn();
    for (const expected of [{ user: 'amy' }, { user: 'amy' }]) {
      advance(59 * MINUTE);
      assert.deepEqual(await all(cookie), expected);
    }
    advance(61 * MINUTE);
    assert.deepEqual(await all(cookie), {});
  });

  for (const text of [
    '{"v":1,"expires":99999999999999,"values":{"secret":',
    'null',
    '{"v":2}',
    '{"v":1,"expires":99999999999999,"flash":{"a":1}}',
  ]) {
    it(`reports the record ${text} and treats it as no session`, async () => {
      const cookie = await logIn();
      await store.swap(keyOf(cookie), await store.read(keyOf(cookie)), stored(text));
      const response = await run((session) => [session.all(), session.set('user', 'bob')][0], cookie);
      assert.deepEqual(response.body.result, {});
      assert.notEqual(cookieOf(response), cookie);
      assert.deepEqual(
        app.errors.map(({ code }) => code),
        ['E_SESSION_CORRUPT'],
      );
      assert.doesNotMatch(app.errors[0].message, /secret/);
    });
  }
});
