import assert from 'node:assert/strict';
import { Router, VerifyCsrf } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { onEveryHost, serve } from '../support/hosts.js';

const FOREIGN = { 'Sec-Fetch-Site': 'cross-site', Origin: 'https://other.test' };

onEveryHost('CSRF', (host) => {
  async function site(options = {}, serving = {}) {
    const router = new host.Router({ session: { store: memorySessions() }, ...options });
    const handled = [];
    const handler = (request) => (handled.push(request.method), 'done');
    router.get('/token', async (request) => (await request.session()).csrfToken());
    router.get('/login', async (request) => (await (await request.session()).regenerate(), 'in'));
    router.on(['GET', 'POST', 'PUT', 'PATCH', 'DELETE'], '/act', handler);
    router.post('/api', { stateless: true }, handler);
    router.post('/open', { without: [VerifyCsrf] }, handler);
    router.post('/echo', { uploads: true }, async (request) => {
      const { photo } = await request.files();
      return { title: await request.input('title'), photo: await photo?.text() };
    });
    const served = await serve(host, router, serving);
    const visitor = async () => {
      const agent = served.agent();
      return { agent, token: (await agent.get('/token')).text };
    };
    return { ...served, handled, visitor };
  }

  it('refuses every unsafe method from another site, with the reason and the remedy', async () => {
    const { http, handled } = await site();
    for (const method of ['post', 'put', 'patch', 'delete']) {
      const { body } = await http[method]('/act').set(FOREIGN).expect(403);
      assert.equal(body.code, 'E_CSRF');
      assert.match(body.detail, /https:\/\/other\.test.*_csrf.*trustedOrigins/);
    }
    assert.deepEqual(handled, []);
  });

  it('takes the token from a JSON body, which the handler still gets', async () => {
    const { agent, token } = await (await site()).visitor();
    const post = (body) => agent.post('/echo').set(FOREIGN).type('json').send(body);
    await post({ _csrf: token, title: 'Cub' }).expect(200, { title: 'Cub' });
    for (const body of [{ _csrf: 'wrong' }, { inner: { _csrf: token } }, 'null', '{']) await post(body).expect(403);
  });

  it('lets safe methods through from anywhere', async () => {
    const { http } = await site({ csrf: { requireToken: true } });
    await http.get('/act').set(FOREIGN).expect(200);
    await http.head('/act').set(FOREIGN).expect(200);
  });

  it('believes Sec-Fetch-Site for the same origin and for what the user typed, but not for a sibling site', async () => {
    const { http } = await site();
    const statuses = { 'same-origin': 200, none: 200, 'same-site': 403, 'cross-site': 403 };
    for (const [value, status] of Object.entries(statuses))
      await http.post('/act').set('Sec-Fetch-Site', value).expect(status);
  });

  it('takes its own origin, and none that merely resembles it', async () => {
    const { http } = await site();
    const from = (origin) => http.post('/act').set({ Host: 'app.test', Origin: origin });
    await from('http://app.test').expect(200);
    await from('https://app.test').expect(200);
    for (const origin of ['http://app.test:81', 'http://app.test.other.test', 'http://a.app.test', 'null', '']) {
      await from(origin).expect(403);
    }
  });

  it('takes the origin of baseUrl behind a proxy that rewrites the Host', async () => {
    const { http } = await site({ baseUrl: 'https://app.test/shop' });
    await http.post('/act').set('Origin', 'https://app.test').expect(200);
    await http.post('/act').set('Origin', 'http://app.test').expect(403);
  });

  it('takes trusted origins, however they were spelt', async () => {
    const { http } = await site({ csrf: { trustedOrigins: ['https://Other.test:443/', 'capacitor://localhost'] } });
    await http.post('/act').set(FOREIGN).expect(200);
    await http.post('/act').set('Origin', 'capacitor://localhost').expect(200);
    await http.post('/act').set('Origin', 'http://other.test').expect(403);
    await http.post('/act').set('Origin', 'null').expect(403);
  });

  it('lets a client through that is no browser, even with cookies', async () => {
    const { agent } = await (await site()).visitor();
    await agent.post('/act').expect(200);
  });

  it('lets a Bearer token or a stateless route through only without cookies', async () => {
    const { http } = await site();
    await http.post('/act').set(FOREIGN).set('Authorization', 'bearer abc').expect(200);
    await http.post('/api').set(FOREIGN).expect(200);
    await http.post('/act').set(FOREIGN).set({ Authorization: 'Bearer abc', Cookie: 'a=b' }).expect(403);
    await http.post('/act').set(FOREIGN).set('Authorization', 'Basic YTpi').expect(403);
    await http
      .post('/api')
      .set(FOREIGN)
      .set({ Cookie: 'a=b', 'X-CSRF-Token': 'x' })
      .expect(403, /stateless/);
  });

  it('takes the token from a header or a form, and leaves the body for the handler', async () => {
    const { agent, token } = await (await site()).visitor();
    await agent.post('/act').set(FOREIGN).set('X-CSRF-Token', token).expect(200);
    await agent.post('/echo').set(FOREIGN).type('form').send({ title: 'A', _csrf: token }).expect(200, { title: 'A' });
  });

  it('takes a form that has the token twice', async () => {
    const { agent, token } = await (await site()).visitor();
    await agent.post('/act').set(FOREIGN).type('form').send(`_csrf=${token}&_csrf=${token}`).expect(200);
  });

  it('takes the token in a multipart form only before the first file', async () => {
    const { agent, token } = await (await site()).visitor();
    const [post, photo] = [() => agent.post('/echo').set(FOREIGN), Buffer.from('pixels')];
    await post()
      .field('_csrf', token)
      .attach('photo', photo, 'a.png')
      .field('title', 'A')
      .expect(200, { title: 'A', photo: 'pixels' });
    await post()
      .attach('photo', photo, 'a.png')
      .field('_csrf', token)
      .expect(403, /before any file/);
  });

  it("refuses a token that is wrong, blank, another visitor's, or in the query", async () => {
    const { visitor, http, handled } = await site();
    const [{ agent, token }, other] = [await visitor(), await visitor()];
    for (const wrong of [other.token, token.slice(1), `${token}é`, '']) {
      await agent.post('/act').set(FOREIGN).type('form').send({ _csrf: wrong }).expect(403);
    }
    await agent.post('/act').set(FOREIGN).type('form').send('_csrf[a]=b').expect(403);
    await agent.post('/act').set(FOREIGN).query({ _csrf: token }).expect(403);
    const { headers } = await http
      .post('/act')
      .set(FOREIGN)
      .set('X-CSRF-Token', token)
      .expect(403, /Reload the form/);
    assert.equal(headers['set-cookie'], undefined);
    assert.deepEqual(handled, []);
  });

  it('keeps the token of one tab good while another is used, until the session is regenerated', async () => {
    const { agent, token: first } = await (await site({ csrf: { requireToken: true } })).visitor();
    const second = (await agent.get('/token')).text;
    for (const token of [second, first, first]) await agent.post('/act').set('X-CSRF-Token', token).expect(200);
    await agent.get('/login');
    await agent.post('/act').set('X-CSRF-Token', first).expect(403);
  });

  it('demands the token of everyone with requireToken', async () => {
    const { http, url } = await site({ csrf: { requireToken: true, trustedOrigins: [FOREIGN.Origin] } });
    for (const headers of [
      {},
      { 'Sec-Fetch-Site': 'same-origin', Origin: url },
      FOREIGN,
      { Authorization: 'Bearer a' },
    ]) {
      await http
        .post('/act')
        .set(headers)
        .expect(403, /needs a valid CSRF token/);
    }
    await http.post('/api').expect(403, /stateless/);
  });

  it('is removed by "without"', async () => {
    const { http } = await site({ csrf: { requireToken: true } });
    await http.post('/open').set(FOREIGN).set('Cookie', 'a=b').expect(200);
  });

  it('checks a POST that overrides its method', async () => {
    const { http, handled } = await site({ methodOverride: true });
    for (const _method of ['DELETE', 'GET'])
      await http.post('/act').set(FOREIGN).type('form').send({ _method }).expect(403);
    assert.deepEqual(handled, []);
  });

  it('reads neither the body nor the session of a request from its own pages', async () => {
    const store = memorySessions();
    const { agent } = await (await site({ session: { store }, limits: { body: 10 } })).visitor();
    store.read = () => assert.fail('The store was read.');
    await agent
      .post('/act')
      .set('Sec-Fetch-Site', 'same-origin')
      .type('form')
      .send({ a: 'x'.repeat(100) })
      .expect(200);
  });

  it('writes a hostile Origin into its page as text', async () => {
    const { text } = await (await site()).http.post('/act').set({ Origin: '<b>', Accept: 'text/html' }).expect(403);
    assert.match(text, /&lt;b&gt;/);
  });
});

describe('the CSRF options', () => {
  it('refuse what is not an origin', () => {
    for (const origin of ['other.test', '*', 'https://*.other.test', 'https://other.test/app', 'null']) {
      assert.throws(() => new Router({ csrf: { trustedOrigins: [origin] } }), /csrf\.trustedOrigins\[0\].*an origin/);
    }
    assert.throws(() => new VerifyCsrf({ requireTokens: true }), { code: 'E_UNKNOWN_OPTION' });
  });

  it('can differ for one route', async () => {
    const router = new Router();
    const partner = new VerifyCsrf({ trustedOrigins: [FOREIGN.Origin] });
    router.group({ without: [VerifyCsrf] }, (group) => group.post('/partner', partner, () => 'done'));
    const from = async (Origin) =>
      (await router.dispatch({ method: 'POST', url: '/partner', headers: { Origin } })).status;
    assert.deepEqual([await from(FOREIGN.Origin), await from('https://third.test')], [200, 403]);
  });
});
