import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { hostSessions, memorySessions } from 'bothways/stores';
import expressSession from 'express-session';
import { collectWarnings } from '../adoption/support.js';
import { clock, cookieOf, gate, keyOf, MINUTE, scripted, setCookieOf, watched } from '../session/support.js';
import { expressHosts, onEveryHost, serve } from '../support/hosts.js';

const OWNER_7 = keyOf('key=owner:7');

onEveryHost('router.endSessions()', (host) => {
  async function setUp() {
    const memory = memorySessions();
    const store = watched(memory);
    const router = new host.Router({ session: { store, expiration: '1h' } });
    const send = scripted(router);
    const { http, errors } = await serve(host, router);
    const run = (script, cookie?) => send(http, script, cookie);
    const signIn = (id) => (session) => [session.regenerate(), session.set('user', id), session.setOwner(id)];
    const logIn = async (id, cookie?) => cookieOf(await run(signIn(id), cookie));
    const users = (...cookies) =>
      Promise.all(
        cookies.map(async (cookie) => (await run((session) => session.get('user', null), cookie)).body.result),
      );
    const prune = () => [...(memory.prune!(Date.now()) as Iterable<number>)].reduce((sum, count) => sum + count);
    return { router, store, run, signIn, logIn, users, prune, errors };
  }

  it("ends all of one owner's sessions, regenerated or not, and nobody else's", async () => {
    const { router, run, logIn, users } = await setUp();
    const cookies = [await logIn(7), await logIn('7'), await logIn(8)];
    cookies[0] = cookieOf(await run((session) => session.regenerate(), cookies[0]));
    assert.deepEqual([await router.endSessions(7), await router.endSessions(7n)], [2, 0]);
    assert.deepEqual(await users(...cookies, await logIn(7)), [null, null, 8, 7]);
  });

  for (const [name, exceptOf] of Object.entries({ session: (session) => session, id: (session) => session.id })) {
    it(`spares the ${name} in except, even just after regenerate(), and can still end it later`, async () => {
      const { router, run, logIn, users } = await setUp();
      const [own, other] = [await logIn(7), await logIn(7)];
      const script = (session) => session.regenerate().then(() => router.endSessions(7, { except: exceptOf(session) }));
      const fresh = cookieOf(await run(script, own).expect({ result: 1 }));
      assert.deepEqual(await users(fresh, other), [7, null]);
      await router.endSessions(7);
      assert.deepEqual(await users(fresh), [null]);
    });
  }

  it('leaves a session that has passed to another owner', async () => {
    const { router, run, logIn, users } = await setUp();
    const [moved, kept] = [await logIn(8, await logIn(7)), await logIn(7)];
    await run((session) => [session.set('user', 8), session.setOwner(8)], kept);
    assert.deepEqual([await router.endSessions(7), await users(moved, kept)], [0, [8, 8]]);
    assert.deepEqual([await router.endSessions(8), await users(moved, kept)], [2, [null, null]]);
  });

  it('lets no request that is under way bring a session back', async () => {
    const { router, run, logIn, users } = await setUp();
    const cookie = await logIn(7);
    const { pass, reached, open } = gate();
    const slow = run((session) => pass().then(() => session.regenerate()), cookie).then();
    await reached;
    await router.endSessions(7);
    open();
    assert.deepEqual([setCookieOf(await slow), await users(cookie)], [undefined, [null]]);
  });

  it('stops a login that has been listed but not yet written', async () => {
    const { router, run, signIn, store } = await setUp();
    let writes = 0;
    store.beforeWrite = () => ++writes === 2 && router.endSessions(7);
    assert.equal(setCookieOf(await run(signIn(7)).expect(200)), undefined);
  });

  it('lets the signed-out browser start a new session with its next page or fetch', async () => {
    const { router, run, logIn } = await setUp();
    const cookie = await logIn(7);
    await router.endSessions(7);
    for (const headers of [{ accept: 'text/html' }, { accept: 'application/json' }, { 'sec-fetch-dest': 'empty' }])
      assert.notEqual(cookieOf(await run((session) => session.csrfToken(), cookie).set(headers)), cookie);
  });

  for (const method of ['all', 'destroy', 'regenerate']) {
    it(`keeps the flash of a request that ends its own session and calls ${method}()`, async () => {
      const { router, run, logIn, users, errors } = await setUp();
      const cookie = await logIn(7);
      const script = async (session) => [
        await router.endSessions(7),
        session[method](),
        session.flash('notice', 'Bye'),
      ];
      const fresh = cookieOf(await run(script, cookie));
      await run((session) => session.all(), fresh).expect({ result: { notice: 'Bye' } });
      assert.deepEqual([await users(cookie), errors], [[null], []]);
    });
  }

  it('carries no value of an ended session into a new one, and reports a login that it drops', async () => {
    const { router, run, logIn, signIn, errors } = await setUp();
    const rewrite = (session) => [session.set('user', session.get('user')), session.flash('notice', 'Saved')];
    for (const change of [rewrite, signIn(7)]) {
      const script = async (session) => [await router.endSessions(7), change(session)];
      assert.equal(setCookieOf(await run(script, await logIn(7)).expect(200)), undefined);
    }
    assert.deepEqual(
      errors.map(({ code }) => code),
      ['E_SESSION_ENDED'],
    );
  });

  it("ends an owner's oldest sessions beyond 1,000, but never the one that logs in", async () => {
    const { router, run, store, logIn, users } = await setUp();
    const [oldest, older, old] = [await logIn(7), await logIn(7), await logIn(7)];
    const text = await store.read(OWNER_7);
    const record = JSON.parse(text!);
    for (let index = 0; index < 997; index++) record.sessions[keyOf(`key=${index}`)] = record.expires;
    await store.swap(OWNER_7, text, { text: JSON.stringify(record), expiresAt: record.expires });

    const newest = await logIn(7);
    const moved = cookieOf(await run((session) => session.regenerate(), older));
    assert.deepEqual(await users(oldest, moved, old, newest), [null, 7, 7, 7]);
    assert.equal(Object.keys(JSON.parse((await store.read(OWNER_7))!).sessions).length, 1000);
    assert.equal(await router.endSessions(7), 3);
  });

  it('keeps that limit under parallel logins', async () => {
    const { router, store, signIn } = await setUp();
    router.post('/sign-in', async (request) => signIn(7)(await request.session()).length);
    const expires = Date.now() + MINUTE;
    const sessions = Object.fromEntries(Array.from({ length: 1000 }, (_, index) => [keyOf(`key=${index}`), expires]));
    await store.swap(OWNER_7, undefined, { text: JSON.stringify({ v: 1, expires, sessions }), expiresAt: expires });
    await Promise.all(Array.from({ length: 30 }, () => router.dispatch({ method: 'POST', url: '/sign-in' })));
    assert.equal(Object.keys(JSON.parse((await store.read(OWNER_7))!).sessions).length, 1000);
  });

  it('rebuilds a damaged list from what is legible, with a warning, and lets its owner log in', async () => {
    const { router, store, logIn, users } = await setUp();
    const warnings = collectWarnings();
    const before = await logIn(7);
    const text = await store.read(OWNER_7);
    await store.swap(OWNER_7, text, { text: text!.slice(0, -5), expiresAt: Date.now() + MINUTE });
    const after = await logIn(7);
    assert.deepEqual([await router.endSessions(7), await users(before, after)], [2, [null, null]]);
    assert.deepEqual(warnings, ['BOTHWAYS_SESSION_LIST_DAMAGED']);
  });

  it('finds a session that has been in use for many lifetimes, and leaves nothing behind', async () => {
    const { router, logIn, users, prune } = await setUp();
    const advance = clock();
    const [cookie] = [await logIn(7), await logIn(8)];
    for (let visit = 0; visit < 6; visit++) {
      advance(59 * MINUTE);
      prune();
      assert.deepEqual(await users(cookie), [7]);
    }
    assert.equal(await router.endSessions(7), 1);
    advance(6 * MINUTE);
    assert.equal(prune(), 1);
    advance(1000 * MINUTE);
    assert.equal(prune(), 0);
  });

  it('costs a session without an owner no store call, and an owned one none after its login', async () => {
    const { run, logIn, store } = await setUp();
    const callsOf = async (script, cookie?) => {
      store.calls.length = 0;
      const response = await run(script, cookie).set('sec-fetch-dest', 'empty');
      return { calls: store.calls.join(' '), response };
    };
    const created = await callsOf((session) => session.set('a', 1));
    const moved = await callsOf((session) => session.regenerate(), cookieOf(created.response));
    const ended = await callsOf((session) => session.destroy(), cookieOf(moved.response));
    const owned = await callsOf((session) => [session.setOwner(7), session.set('a', 1)], await logIn(7));
    assert.deepEqual(
      [created, moved, ended, owned].map(({ calls }) => calls),
      ['swap', 'read read swap swap', 'read read swap', 'read read swap'],
    );
  });

  it('works from a mounted router, in the store that its parent gives it', async () => {
    const { router, logIn, users } = await setUp();
    const admin = new Router();
    router.mount('/admin', admin);
    const cookie = await logIn(7);
    assert.deepEqual([await admin.endSessions(7), await users(cookie)], [1, [null]]);
  });

  it('rejects if the store fails, and finishes the job when called again', async () => {
    const { router, logIn, users, store } = await setUp();
    const cookie = await logIn(7);
    store.beforeWrite = () => Promise.reject(new Error('disk full'));
    await assert.rejects(router.endSessions(7), { code: 'E_SESSION_STORE', message: /disk full/ });
    store.beforeWrite = () => {};
    assert.deepEqual([await router.endSessions(7), await users(cookie)], [1, [null]]);
  });

  it('refuses what is no id, as setOwner() does', async () => {
    const { router, run } = await setUp();
    for (const id of [undefined, null, '', Number.NaN, { id: 7 }]) {
      await assert.rejects(router.endSessions(id as never), { code: 'E_SESSION_OWNER' });
      await run((session) => assert.throws(() => session.setOwner(id), { code: 'E_SESSION_OWNER' })).expect(200);
    }
    await assert.rejects(router.endSessions(7, { except: {} as never }), { code: 'E_INVALID_OPTION' });
  });
});

onEveryHost(
  "the host's sessions",
  (host) => {
    it('refuse update(), setOwner() and endSessions(), which they cannot make safe', async () => {
      const router = new host.Router({ session: { store: hostSessions() } });
      const run = scripted(router);
      const before = (app) => app.use(expressSession({ secret: 'secret', resave: false, saveUninitialized: false }));
      const { http } = await serve(host, router, { before });
      const refusal = { code: 'E_SESSION_UNSUPPORTED', message: /hostSessions\(\).*store of its own/ };
      await run(http, (session) => {
        assert.throws(() => session.update('n', () => 1), refusal);
        assert.throws(() => session.setOwner(7), refusal);
      }).expect(200);
      await assert.rejects(router.endSessions(7), refusal);
    });
  },
  expressHosts,
);
