import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import type { SessionOptions } from 'bothways';
import { back, HttpError, ok, Session } from 'bothways';
import { clock, cookieOf, gate, MINUTE, scripted, setCookieOf, watched } from '../session/support.js';
import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';

const FETCH = { 'sec-fetch-dest': 'empty' };

async function setUp(host, session: SessionOptions = {}, options = {}, serveOptions = {}) {
  const store = watched();
  const router = new host.Router({ session: { store, ...session }, ...options });
  const send = scripted(router);
  const app = await serve(host, router, serveOptions);
  const run = (script, cookie?) => send(app.http, script, cookie);
  const logIn = async () => cookieOf(await run((opened) => opened.set('user', 'amy')));
  const all = async (cookie) => (await run((opened) => opened.all(), cookie)).body.result;
  return { ...app, store, router, run, logIn, all };
}

onEveryHost('sessions', (host) => {
  it('carry values from one request to the next, for each visitor apart', async () => {
    const { logIn, all } = await setUp(host);
    const cookie = await logIn();
    assert.deepEqual([await all(cookie), await all(undefined)], [{ user: 'amy' }, {}]);
  });

  it('are named by 256 random bits in a cookie that scripts cannot read', async () => {
    const { run } = await setUp(host);
    const response = await run((session) => [session.id, session.set('a', 1)][0]);
    assert.equal(
      setCookieOf(response),
      `bothways_session=${response.body.result}; Max-Age=2592000; Path=/; HttpOnly; SameSite=Lax`,
    );
    assert.equal(Buffer.from(response.body.result, 'base64url').length, 32);
  });

  it('set no cookie and write nothing while they are empty', async () => {
    const { run, store } = await setUp(host);
    const response = await run(async (session) => {
      session.set('passing', [session.id, session.get('a'), session.all(), session.errors(), session.consume('b')]);
      session.remove('passing');
      session.reflash();
      await session.regenerate();
    });
    assert.deepEqual([response.status, setCookieOf(response), store.calls], [200, undefined, []]);
  });

  it('touch neither cookie nor store on a route that does not open them', async () => {
    const { router, http, logIn, store } = await setUp(host);
    router.get('/plain', () => 'Plain');
    const cookie = await logIn();
    store.calls.length = 0;
    clock()(10 * MINUTE);
    const { headers } = await http.get('/plain').set({ cookie }).expect('Plain');
    assert.deepEqual([headers['set-cookie'], headers['cache-control'], store.calls], [undefined, undefined, []]);
  });

  it('never adopt an id that they have not given out', async () => {
    const { run } = await setUp(host);
    for (const id of ['A'.repeat(43), '../../etc/passwd', '%', '']) {
      const response = await run((session) => session.set('a', 1), `bothways_session=${id}`);
      assert.notEqual(cookieOf(response), `bothways_session=${id}`);
    }
  });

  it('are one object in a request, also when injected', async () => {
    const { router, http, logIn, store } = await setUp(host);
    class Profile {
      static inject = [Session];
      session;
      constructor(session) {
        this.session = session;
      }
      async show(request) {
        const [first, second] = await Promise.all([request.session(), request.session()]);
        return { isOne: first === second && first === this.session, user: first.get('user') };
      }
    }
    router.get('/profile', [Profile, 'show']);
    const cookie = await logIn();
    store.calls.length = 0;
    await http.get('/profile').set({ cookie, accept: 'application/json' }).expect({ isOne: true, user: 'amy' });
    assert.deepEqual(store.calls, ['read']);
  });

  it('are refused on a stateless route', async () => {
    const { router, http, errors } = await setUp(host);
    router.get('/api', { stateless: true }, (request) => request.session());
    await http.get('/api').expect(500);
    assert.equal(errors[0].code, 'E_STATELESS');
  });

  it('renew their cookie at most once a minute, however often they are written', async () => {
    const { run, logIn, store } = await setUp(host);
    const advance = clock();
    const cookie = await logIn();
    store.calls.length = 0;
    advance(MINUTE * 0.6);
    assert.equal(setCookieOf(await run(() => {}, cookie)), undefined);
    assert.deepEqual(store.calls, ['read']);
    assert.equal(setCookieOf(await run((session) => session.set('a', 1), cookie)), undefined);
    advance(MINUTE * 0.6);
    assert.equal(cookieOf(await run(() => {}, cookie)), cookie);
    assert.equal(setCookieOf(await run(() => {}, cookie)), undefined);
  });

  it('are saved, with their cookie, when the handler throws', async () => {
    const { run, all } = await setUp(host);
    for (const error of [new Error('Broken'), new HttpError(403)]) {
      const response = await run((session) => {
        session.set('tries', 1);
        throw error;
      });
      assert.deepEqual(await all(cookieOf(response)), { tries: 1 });
    }
  });

  it('are written before any header leaves', async () => {
    const { run, store } = await setUp(host);
    let wasSent: boolean | undefined;
    await run((session, request) => {
      store.beforeWrite = () => setTimeout(20).then(() => (wasSent = request.native.res.headersSent));
      session.set('a', 1);
    });
    assert.equal(wasSent, false);
  });

  it('give 503 in place of the response if a change cannot be saved', async () => {
    const { run, store, errors } = await setUp(host);
    store.beforeWrite = () => Promise.reject(new Error('disk full'));
    const response = await run((session) => session.set('a', 1))
      .expect(503)
      .expect('retry-after', '5');
    assert.equal(setCookieOf(response), undefined);
    assert.doesNotMatch(response.text, /disk full/);
    assert.deepEqual(
      errors.map(({ message }) => message),
      ['The session store failed: disk full'],
    );
  });

  it('still answer if only putting off the expiry fails', async () => {
    const { logIn, all, store, errors } = await setUp(host);
    const cookie = await logIn();
    store.beforeWrite = () => Promise.reject(new Error('read only'));
    clock()(2 * MINUTE);
    assert.deepEqual(await all(cookie), { user: 'amy' });
    assert.equal(errors[0].code, 'E_SESSION_STORE');
  });

  it('keep the response out of shared caches, unless the app says otherwise', async () => {
    const { run, router, http } = await setUp(host);
    router.get('/own', (request) => request.session().then(() => ok('Own').header('cache-control', 'public')));
    await run(() => {}).expect('cache-control', 'private');
    await http.get('/own').expect('cache-control', 'public');
  });

  it('take the options of their cookie', async () => {
    const cookie = { name: 'sid', path: '/app', domain: 'example.com', sameSite: 'strict', persistent: false } as const;
    const { run } = await setUp(host, { cookie }, { baseUrl: 'https://example.com' });
    const line = setCookieOf(await run((session) => session.set('a', 1)), 'sid');
    assert.match(line!, /^sid=[\w-]+; Domain=example.com; Path=\/app; HttpOnly; Secure; SameSite=Strict$/);
  });

  describe('regenerate()', () => {
    it('changes the id and the token at once and keeps the values, awaited or not', async () => {
      const { run, all } = await setUp(host);
      const before = await run((session) => [session.csrfToken(), session.set('cart', [1])][0]);
      const after = await run((session) => {
        void session.regenerate();
        session.set('user', 'amy');
        return [session.id, session.csrfToken()];
      }, cookieOf(before));
      const [id, token] = after.body.result;
      assert.equal(cookieOf(after), `bothways_session=${id}`);
      assert.notEqual(token, before.body.result);
      await run((session) => session.csrfToken(), cookieOf(after)).expect({ result: token });
      assert.deepEqual([await all(cookieOf(before)), await all(cookieOf(after))], [{}, { cart: [1], user: 'amy' }]);
    });

    it('lets a client that missed the new cookie log in again', async () => {
      const { run, logIn, all } = await setUp(host);
      const old = await logIn();
      await run((session) => session.regenerate(), old);
      const again = await run((session) => [session.set('user', 'bob'), session.regenerate()], old).set(FETCH);
      assert.deepEqual(await all(cookieOf(again)), { user: 'bob' });
    });

    it('starts again if another request writes during the move', async () => {
      const { run, logIn, all, store } = await setUp(host);
      const old = await logIn();
      store.beforeWrite = () => {
        store.beforeWrite = () => {};
        return run((session) => session.set('cart', [1]), old);
      };
      assert.deepEqual(await all(cookieOf(await run((session) => session.regenerate(), old))), {
        user: 'amy',
        cart: [1],
      });
    });
  });

  describe('destroy()', () => {
    it('empties the session at once and removes its cookie, awaited or not', async () => {
      const { run, logIn, all } = await setUp(host);
      const cookie = await logIn();
      const response = await run((session) => [session.destroy(), session.all()][1], cookie).expect({ result: {} });
      assert.match(setCookieOf(response)!, /^bothways_session=; Max-Age=0; Path=\//);
      assert.deepEqual(await all(cookie), {});
    });

    it('leaves a new session for what is flashed after it', async () => {
      const { run, logIn, all } = await setUp(host);
      const old = await logIn();
      const response = await run((session) => [session.destroy(), session.flash('notice', 'Goodbye.')], old);
      assert.deepEqual([await all(old), await all(cookieOf(response))], [{}, { notice: 'Goodbye.' }]);
    });

    it('also ends a session that a parallel request has just regenerated', async () => {
      const { run, logIn, all } = await setUp(host);
      const old = await logIn();
      const { pass, reached, open } = gate();
      const logout = run((session) => pass().then(() => session.destroy()), old).then();
      await reached;
      const fresh = cookieOf(await run((session) => session.regenerate(), old));
      open();
      await logout;
      assert.deepEqual(await all(fresh), {});
    });
  });

  for (const method of ['destroy', 'regenerate']) {
    describe(`with an id that ${method}() has ended`, () => {
      it('save nothing and set no cookie for a request that began before, however late it opens them', async () => {
        const { router, http, run, logIn, store } = await setUp(host);
        const advance = clock();
        const { pass, reached, open } = gate();
        router.get('/slow', async (request) => {
          await pass();
          const session = await request.session();
          session.flash('notice', 'Uploaded.');
          await session.regenerate();
          return 'Done';
        });
        const cookie = await logIn();
        const slow = http.get('/slow').set({ cookie }).then();
        await reached;
        advance(1);
        await run((session) => session[method](), cookie);
        advance(2 * MINUTE);
        store.calls.length = 0;
        open();
        const late = await slow;
        assert.deepEqual([late.text, setCookieOf(late), store.calls], ['Done', undefined, ['read']]);
      });

      it('start anew for a later page, but not for a background request', async () => {
        const { run, logIn, all } = await setUp(host);
        const old = await logIn();
        await run((session) => session[method](), old);
        const write = () => run((session) => session.set('cart', [1]), old).expect(200);
        assert.equal(setCookieOf(await write().set(FETCH)), undefined);
        const fresh = cookieOf(await write());
        assert.deepEqual([await all(old), await all(fresh)], [{}, { cart: [1] }]);
      });
    });
  }

  it('let no slow second logout touch the cookie of a new login', async () => {
    const { run, logIn } = await setUp(host);
    const old = await logIn();
    const { pass, reached, open } = gate();
    const slow = run((session) => pass().then(() => session.destroy()), old).then();
    await reached;
    await run((session) => session.destroy(), old);
    open();
    assert.equal(setCookieOf(await slow), undefined);
  });

  it('give two tabs that ask for a first token at once the same one', async () => {
    const { run, logIn } = await setUp(host);
    const cookie = await logIn();
    const { pass, reached, open } = gate();
    const slow = run((session) => pass().then(() => session.csrfToken()), cookie).then();
    await reached;
    const { body } = await run((session) => session.csrfToken(), cookie);
    open();
    assert.match(body.result, /^[\w-]{43}$/);
    assert.deepEqual((await slow).body, body);
  });

  describe('in a deferred task', () => {
    /** Resolves when the task, and any saving that it causes, is over. */
    async function deferring({ router, http }, task, cookie = '') {
      const { pass, reached, open } = gate();
      router.get('/defer', (request) => {
        request.defer(async () => {
          try {
            await task(await request.session());
          } finally {
            void setTimeout(0).then(() => request.defer(pass));
          }
        });
        return 'Sent';
      });
      open();
      await http.get('/defer').set({ cookie }).expect('Sent');
      await reached;
    }

    it('save a change to a session that exists', async () => {
      const app = await setUp(host);
      const cookie = await app.logIn();
      await deferring(app, (session) => session.flash('notice', 'Imported.'), cookie);
      assert.deepEqual([await app.all(cookie), app.errors], [{ user: 'amy', notice: 'Imported.' }, []]);
    });

    it('can be destroyed', async () => {
      const app = await setUp(host);
      const cookie = await app.logIn();
      await deferring(app, (session) => session.destroy(), cookie);
      assert.deepEqual([await app.all(cookie), app.errors], [{}, []]);
    });

    for (const [name, task] of Object.entries({
      start: (session) => session.set('a', 1),
      regenerate: (session) => session.regenerate(),
    })) {
      it(`refuse to ${name}, which takes a cookie`, async () => {
        const app = await setUp(host);
        await deferring(app, task);
        assert.deepEqual(
          app.errors.map(({ code }) => code),
          ['E_SESSION_TOO_LATE'],
        );
      });
    }
  });

  it('remember the last page for back(), and no poll, post or error', async () => {
    const { router, http, logIn, run } = await setUp(host, {}, { baseUrl: '/shop' });
    router.get('/page', (request) => request.session().then(() => 'Page'));
    router.get('/back', () => back());
    const cookie = await logIn();
    await http.get('/page?tab=2').set({ cookie });
    await run(() => {}, cookie).set('sec-fetch-dest', 'empty');
    await run(() => Promise.reject(new HttpError(404)), cookie);
    await http.post('/run').set({ cookie, 'x-script': '1' }).expect(200);
    await http.get('/back').set({ cookie }).expect('location', '/shop/page?tab=2');
    await http.get('/back').set({ cookie }).expect('location', '/shop/page?tab=2');
  });
});

onEveryHost(
  'the session cookie',
  (host) => {
    it('is Secure on https', async () => {
      const { run } = await setUp(host, {}, {}, { proxy: true });
      const response = await run((session) => session.set('a', 1)).set('x-forwarded-proto', 'https');
      assert.match(setCookieOf(response)!, /; Secure/);
    });
  },
  frameworkHosts,
);
