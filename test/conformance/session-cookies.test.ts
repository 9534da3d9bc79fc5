import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { ok, VerifyCsrf } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { clock, cookieOf, gate, keyOf, MINUTE, scripted, setCookieOf, watched } from '../session/support.js';
import { afterTest, onEveryHost, serve } from '../support/hosts.js';

const DAY = 24 * 60 * MINUTE;
const flash = (session) => session.flash('notice', 'Paid.');

async function setUp(host, options = {}, inner = memorySessions()) {
  const store = watched(inner);
  const router = new host.Router({ ...options, session: { store, ...options.session } });
  const send = scripted(router);
  const app = await serve(host, router);
  const run = (script, cookie?) => send(app.http, script, cookie);
  const logIn = async () => cookieOf(await run((session) => session.set('user', 'amy')));
  const all = async (cookie) => (await run((session) => session.all(), cookie)).body.result;
  return { ...app, router, store, run, logIn, all };
}

onEveryHost('a request that the browser sent without its session cookie', (host) => {
  const CROSS_SITE = { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' };

  async function cookieAfter(method, headers, script = flash, sameSite = 'lax') {
    const { router, http, store } = await setUp(host, { session: { cookie: { sameSite } } });
    router.any('/return', { without: [VerifyCsrf] }, async (request) => [await script(await request.session())]);
    const cookie = setCookieOf(
      await http[method]('/return')
        .set({ host: 'www.shop.test', ...headers })
        .expect(200),
    );
    assert.deepEqual(store.calls, cookie ? ['swap'] : []);
    return cookie !== undefined;
  }

  it('sets no cookie, and stores nothing', async () => {
    for (const headers of [CROSS_SITE, { origin: 'https://pay.test' }, { origin: 'null' }])
      assert.equal(await cookieAfter('post', headers), false);
    assert.equal(await cookieAfter('get', { ...CROSS_SITE, 'sec-fetch-dest': 'iframe' }), false);
    assert.equal(await cookieAfter('get', CROSS_SITE, flash, 'strict'), false);
  });

  it('sets one if it calls regenerate(), as a SAML login does', async () => {
    const logIn = (session) => [session.set('user', 'amy'), session.regenerate()];
    assert.equal(await cookieAfter('post', CROSS_SITE, logIn), true);
  });

  it('is told from a request that would have carried the cookie', async () => {
    for (const headers of [{}, { 'sec-fetch-site': 'same-site' }, { origin: 'http://admin.shop.test:81' }])
      assert.equal(await cookieAfter('post', headers), true);
    assert.equal(await cookieAfter('get', CROSS_SITE), true);
    assert.equal(await cookieAfter('post', CROSS_SITE, flash, 'none'), true);
  });
});

onEveryHost('a request with several session cookies', (host) => {
  it('has the live session, wherever its cookie stands', async () => {
    const { run, logIn, all } = await setUp(host);
    const [ended, live] = [await logIn(), await logIn()];
    await run((session) => session.destroy(), ended);
    const unknown = `bothways_session=${'A'.repeat(43)}`;
    for (const cookies of [`${ended}; ${live}`, `${live};${ended}`, `${unknown}; a=b; bothways_session=x; ${live}`])
      assert.deepEqual(await all(cookies), { user: 'amy' });
  });

  it('is logged out of them all', async () => {
    const { run, logIn, all } = await setUp(host);
    const cookies = `${await logIn()}; ${await logIn()}`;
    await run((session) => session.destroy(), cookies);
    assert.deepEqual(await all(cookies), {});
  });
});

onEveryHost('a request that overlaps with regenerate()', (host) => {
  /** Lets a request wait before it opens its session, while another regenerates that. The clock stands still. */
  async function overtaken(script) {
    const app = await setUp(host);
    const now = Date.now();
    const frozen = mock.method(Date, 'now', () => now);
    afterTest(() => frozen.mock.restore());
    const { pass, reached, open } = gate();
    app.router.get('/slow', async (request) => [await pass(), await script(await request.session())]);
    const old = await app.logIn();
    const slow = app.http.get('/slow').set({ cookie: old }).then();
    await reached;
    const fresh = cookieOf(await app.run((session) => session.regenerate(), old));
    open();
    return { ...app, late: await slow, fresh };
  }

  it('leaves the new cookie alone, even in the same millisecond', async () => {
    const { late, all, fresh } = await overtaken(flash);
    assert.deepEqual([setCookieOf(late), await all(fresh)], [undefined, { user: 'amy' }]);
  });

  it('logs out of the new session, though it opens the session only afterwards', async () => {
    const { late, all, fresh } = await overtaken((session) => [session.destroy(), flash(session)]);
    assert.deepEqual([await all(fresh), await all(cookieOf(late))], [{}, { notice: 'Paid.' }]);
  });

  it("leaves the new cookie alone while that is on its way to the browser's other tabs", async () => {
    const { run, logIn } = await setUp(host);
    const advance = clock();
    const old = await logIn();
    await run((session) => session.regenerate(), old);
    assert.equal(setCookieOf(await run(flash, old).accept('html')), undefined);
    advance(2000);
    assert.notEqual(setCookieOf(await run(flash, old).accept('html')), undefined);
  });

  it('can no longer end the new session five minutes later', async () => {
    const { run, logIn, all } = await setUp(host);
    const old = await logIn();
    const fresh = cookieOf(await run((session) => session.regenerate(), old));
    clock()(5 * MINUTE + 1);
    await run((session) => session.destroy(), old);
    assert.deepEqual(await all(fresh), { user: 'amy' });
  });
});

onEveryHost('a session', (host) => {
  it('comes to no harm if the driver sends every write twice', async () => {
    const memory = memorySessions();
    const twice = { ...memory, swap: (...args) => [memory.swap(...args), memory.swap(...args)][1] };
    const { run, logIn, all, errors } = await setUp(host, {}, twice);
    const fresh = cookieOf(await run((session) => [session.regenerate(), session.setOwner(7)], await logIn()));
    await run((session) => session.update('n', (n = 0) => n + 1), fresh).expect({ result: 1 });
    assert.deepEqual(await all(fresh), { user: 'amy', n: 1 });
    const goodbye = cookieOf(await run((session) => [session.destroy(), flash(session)], fresh));
    assert.deepEqual([await all(fresh), await all(goodbye), errors], [{}, { notice: 'Paid.' }, []]);
  });

  it('lives for a day if it holds only a token, and for its whole expiration once it has a value', async () => {
    const { run, store } = await setUp(host);
    const cookie = cookieOf(await run((session) => session.csrfToken()));
    const days = async () => Math.round((JSON.parse(await store.read(keyOf(cookie))).expires - Date.now()) / DAY);
    assert.equal(await days(), 1);
    await run((session) => session.set('user', 'amy'), cookie);
    assert.equal(await days(), 30);
  });

  it('serializes no more than a few times its size for 4,000 set() calls', async () => {
    const { run } = await setUp(host);
    const { stringify } = JSON;
    let length = 0;
    afterTest(() => (JSON.stringify = stringify));
    JSON.stringify = (...args) => {
      const text = stringify(...args);
      length += text?.length ?? 0;
      return text;
    };
    await run((session) => {
      for (let index = 0; index < 4000; index++) session.set(`key${index}`, index);
    }).expect(200);
    assert.ok(length < 500_000, `${length} characters`);
  });
});

onEveryHost('tabs that each start a session under requireToken', (host) => {
  async function twoTabs(options = { csrf: { requireToken: true } }) {
    const app = await setUp(host, options);
    app.router.post('/save', () => 'Saved');
    const openTab = async () => {
      const { body, headers } = await app.run((session) => [session.csrfToken(), session.set('seen', true)][0]);
      return { token: body.result, cookies: headers['set-cookie'].map((line) => line.split(';')[0]) };
    };
    const [first, second] = [await openTab(), await openTab()];
    const post = (token, cookies) => app.http.post('/save').set({ cookie: cookies.join('; '), 'x-csrf-token': token });
    return { ...app, first, second, post, jar: [...first.cookies.slice(1), ...second.cookies] };
  }

  it('can all send their forms, also after the session has changed', async () => {
    const { first, second, jar, post, run } = await twoTabs();
    await post(first.token, jar).expect(200);
    await run((session) => session.set('cart', [1]), jar.join('; '));
    await post(first.token, jar).expect(200);
    await post(second.token, jar).expect(200);
  });

  it('lose their tokens, and the cookies that carry them, at regenerate()', async () => {
    const { first, second, jar, post, run } = await twoTabs();
    const response = await run((session) => session.regenerate(), jar.join('; '));
    assert.equal(
      response.headers['set-cookie'].filter((line) => /^bothways_session\..*Max-Age=0/.test(line)).length,
      2,
    );
    for (const { token } of [first, second]) await post(token, [cookieOf(response), first.cookies[1]]).expect(403);
  });

  it("pass no other visitor's token, nor one whose cookie appears once the session is in use", async () => {
    const { first, second, post, run } = await twoTabs();
    await post(first.token, second.cookies).expect(403);
    await run((session) => session.set('user', 'amy'), second.cookies.join('; '));
    await post(first.token, [...second.cookies, first.cookies[1]]).expect(403);
  });

  it('cost no second cookie where no token is required', async () => {
    assert.equal((await twoTabs({})).first.cookies.length, 1);
  });
});

onEveryHost('response.cookie()', (host) => {
  it('is Secure, once, wherever browsers require that', async () => {
    for (const baseUrl of ['http://app.test', 'https://app.test']) {
      const router = new host.Router({ baseUrl });
      router.get('/', () =>
        ok('Set')
          .cookie('__Host-a', '1')
          .cookie('__Secure-b', null)
          .cookie('c', '1', { sameSite: 'none' })
          .cookie('d', '1', { partitioned: true })
          .cookie('e', '1', { sameSite: 'none', secure: false }),
      );
      const { headers } = await (await serve(host, router)).http.get('/');
      assert.deepEqual(
        headers['set-cookie'].map((line) => line.split('; Secure').length - 1),
        [1, 1, 1, 1, 0],
      );
    }
  });
});
