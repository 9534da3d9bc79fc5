import assert from 'node:assert/strict';
import { redirect } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { clock, cookieOf, gate, MINUTE, scripted } from '../session/support.js';
import { onEveryHost, serve } from '../support/hosts.js';

const BROWSER = 'Mozilla/5.0 (X11; Linux x86_64)';

const NODE_FETCH = { 'sec-fetch-mode': 'cors', 'user-agent': 'node', accept: '*/*' };

const BACKGROUND = {
  'a favicon': { 'sec-fetch-mode': 'no-cors', 'sec-fetch-dest': 'image' },
  'a poll': { 'sec-fetch-mode': 'cors', 'sec-fetch-dest': 'empty' },
  'a fetch that names no destination': { 'sec-fetch-mode': 'cors' },
  "a fetch of JSON by Node's fetch": { ...NODE_FETCH, accept: 'application/json' },
  'a prefetch': { 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document', 'sec-purpose': 'prefetch;prerender' },
  'a prefetch of an older browser': { accept: 'text/html', purpose: 'prefetch' },
  'an image over plain http': { accept: 'image/webp,image/*,*/*;q=0.8' },
  'a fetch over plain http': { accept: '*/*', 'user-agent': BROWSER },
  'an XMLHttpRequest': { accept: 'text/html', 'x-requested-with': 'XMLHttpRequest' },
};

const PAGES = {
  'a navigation': { 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' },
  'a navigation over plain http': { accept: 'text/html,*/*;q=0.8', 'user-agent': BROWSER },
  'a fetch of a page that names no destination': { 'sec-fetch-mode': 'cors', accept: 'text/html' },
  curl: { accept: '*/*', 'user-agent': 'curl/8.5.0' },
  'a client without headers': {},
};

onEveryHost('a flash value', (host) => {
  let http;
  let url: string;
  let run;
  let cookie: string;
  const notice = async () => (await run((session) => session.get('notice', null))).body.result;

  beforeEach(async () => {
    const router = new host.Router({ session: { store: memorySessions() } });
    const send = scripted(router);
    router.post('/save', () => redirect('/run').flash('notice', 'Saved.'));
    router.get('/plain', () => 'Plain');
    ({ http, url } = await serve(host, router));
    cookie = cookieOf(await http.post('/save').expect(302));
    run = (script) => send(http, script, cookie);
  });

  it('can be read any number of times in the next request, and then is gone', async () => {
    const read = (session) => [session.get('notice'), session.has('notice'), session.all(), session.get('notice')];
    await run(read).expect({ result: ['Saved.', true, { notice: 'Saved.' }, 'Saved.'] });
    await run(read).expect({ result: [null, false, {}, null] });
  });

  it('is not used up by the request that flashes and reads it', async () => {
    await run((session) => [session.flash('notice', 'Again.'), session.get('notice')][1]).expect({ result: 'Again.' });
    assert.equal(await notice(), 'Again.');
  });

  it('waits through a request that does not open the session', async () => {
    await http.get('/plain').set({ cookie });
    assert.equal(await notice(), 'Saved.');
  });

  for (const [name, headers] of Object.entries(BACKGROUND)) {
    it(`waits through ${name}`, async () => {
      await run((session) => session.set('seen', session.get('user', true)))
        .set(headers)
        .expect(200);
      assert.equal(await notice(), 'Saved.');
    });
  }

  for (const [name, headers] of Object.entries(PAGES)) {
    it(`is used up by ${name}, read or not`, async () => {
      await run(() => {})
        .set(headers)
        .expect(200);
      assert.equal(await notice(), null);
    });
  }

  it('waits through a HEAD request', async () => {
    await run(() => {}).set(BACKGROUND['a poll']);
    await http.head('/run').set({ cookie, 'x-script': '0' }).expect(200);
    assert.equal(await notice(), 'Saved.');
  });

  it("is used up by Node's own fetch, read or not", async () => {
    await run(() => {}).set(BACKGROUND['a poll']);
    await (await fetch(`${url}/run`, { headers: { cookie, 'x-script': '0' } })).json();
    assert.equal(await notice(), null);
  });

  it('is used up by a background request that reads it, and no other is', async () => {
    await run((session) => [session.reflash(), session.flash('other', 1)]);
    await run((session) => session.get('notice'))
      .set(BACKGROUND['a poll'])
      .expect({ result: 'Saved.' });
    await run((session) => session.all()).expect({ result: { other: 1 } });
  });

  it('lasts one more request after reflash()', async () => {
    await run((session) => session.reflash());
    assert.deepEqual([await notice(), await notice()], ['Saved.', null]);
  });

  it('stays for good once it is set', async () => {
    await run((session) => session.set('notice', session.get('notice')));
    assert.deepEqual([await notice(), await notice()], ['Saved.', 'Saved.']);
  });

  it('survives regenerate()', async () => {
    cookie = cookieOf(await run((session) => session.regenerate()).set(BACKGROUND['a poll']));
    assert.equal(await notice(), 'Saved.');
  });

  for (const method of ['get', 'consume', 'reflash']) {
    it(`is safe from a slow request that calls ${method}() on an older one of the same key`, async () => {
      const { pass, reached, open } = gate();
      const slow = run((session) => pass().then(() => session[method]('notice'))).then();
      await reached;
      await run((session) => session.flash('notice', 'Newer.'));
      open();
      await slow;
      assert.equal(await notice(), 'Newer.');
    });
  }

  it('lapses after five minutes, and the rest of the session stays', async () => {
    const advance = clock();
    advance(4.9 * MINUTE);
    await run((session) => [session.set('user', 'amy'), session.id][1])
      .set(BACKGROUND['a poll'])
      .expect({ result: cookie.split('=')[1] });
    advance(0.2 * MINUTE);
    await run((session) => session.all()).expect({ result: { user: 'amy' } });
  });

  it('takes a session that holds nothing else with it', async () => {
    clock()(5.1 * MINUTE);
    assert.notEqual(cookieOf(await run((session) => session.set('user', 'amy'))), cookie);
  });
});
