import assert from 'node:assert/strict';
import { form, html } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { z } from 'zod';
import { onEveryHost, serve } from '../support/hosts.js';

const PAGE = { accept: 'text/html,*/*;q=0.8', 'sec-fetch-dest': 'document' };
const FETCH = { accept: '*/*', 'sec-fetch-dest': 'empty' };
const TURBO = { ...FETCH, accept: 'text/html, application/xhtml+xml' };
const BOOSTED = { ...FETCH, 'hx-request': 'true', 'hx-boosted': 'true' };
const JAVA = 'text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2';

onEveryHost('a refused form', (host) => {
  async function site() {
    const router = new host.Router({ session: { store: memorySessions() }, methodOverride: true });
    router.get('/pages/{name}', async (request) => {
      const { open, input, checkbox, close } = await form(request);
      return html`
        ${open('/post', { method: 'PUT' })}${input('title', { value: 'Old' })}${checkbox('public', { checked: true })}
        ${close()}${open('/post', { method: 'DELETE' })}${input('title')}${close()}`;
    });
    router.get('/data', async (request) => (await request.session()).all());
    const validate = z.strictObject({ title: z.string().min(3, 'Too short') });
    router.on(['POST', 'PUT', 'DELETE'], '/post', { validate }, () => 'Saved');
    router.post('/preview/{id}', () => 'Preview');
    const served = await serve(host, router);
    const browser = served.agent();
    const submit = (referer, headers = PAGE, fields = {}) =>
      browser
        .post('/post')
        .set({ ...headers, referer: served.url + referer })
        .type('form')
        .send({ title: 'x', ...fields });
    await browser.get('/pages/first').set(PAGE);
    return { ...served, browser, submit };
  }

  it("returns to the session's last page if the Referer is only an origin, or takes no GET", async () => {
    const { submit } = await site();
    for (const referer of ['', '/', '/post', '/preview/7?draft'])
      await submit(referer).expect('location', '/pages/first');
  });

  it('returns to any other Referer, and to a doubtful one if the session knows no page', async () => {
    const { submit, http, url } = await site();
    for (const referer of ['/pages/other', '/of-the-host', '/?tab=2'])
      await submit(referer).expect('location', referer);
    await http
      .post('/post')
      .set({ ...PAGE, referer: `${url}/post` })
      .expect('location', '/post');
  });

  it('returns to a page that Turbo or htmx loaded', async () => {
    const { browser, submit } = await site();
    for (const [name, headers] of Object.entries({ turbo: TURBO, boosted: BOOSTED })) {
      await browser.get(`/pages/${name}`).set(headers);
      await submit('/').expect('location', `/pages/${name}`);
    }
  });

  it('returns to a page that was prefetched, whose form says where it is, but never to another site', async () => {
    const { browser, submit } = await site();
    const { text } = await browser.get('/pages/ahead?tab=2').set({ ...TURBO, 'x-sec-purpose': 'prefetch' });
    const _sentFrom = /name="_sentFrom" value="(.*?)"/.exec(text)[1];
    await submit('/', PAGE, { _sentFrom }).expect('location', '/pages/ahead?tab=2');
    await submit('/', PAGE, { _sentFrom: '//other.test/' }).expect('location', '/pages/first');
    await submit('/', PAGE, { _sentFrom, title: 'Valid' }).expect('Saved');
  });

  it('returns to no fragment, poll or JSON', async () => {
    const { browser, submit } = await site();
    for (const headers of [FETCH, { ...TURBO, 'turbo-frame': 'side' }, { accept: 'text/html', 'hx-request': 'true' }])
      await browser.get('/pages/part').set(headers).expect(200);
    await browser.get('/data').set(PAGE).expect(200);
    await submit('/').expect('location', '/pages/first');
  });

  it('goes back when htmx has boosted it', async () => {
    const { browser, submit } = await site();
    await submit('/pages/first', BOOSTED, { _method: 'PUT' }).expect(303);
    await browser
      .get('/pages/first')
      .set(BOOSTED)
      .expect(/Too short/);
  });

  it("is told from a program that sends JSON or XML with Java's default Accept header", async () => {
    const { http } = await site();
    for (const accept of [JAVA, 'text/html, */*;q=.2']) {
      const { body } = await http.post('/post').set({ accept }).send({ title: 'x' }).expect(400);
      assert.deepEqual(body.errors, { title: ['Too short'] });
      await http.post('/post').set({ accept }).type('xml').send('<title/>').expect(400);
    }
  });

  it('changes only itself, and not another form for the same URL', async () => {
    const { submit } = await site();
    const { text } = await submit('/pages/first', PAGE, { _method: 'DELETE' }).redirects(1);
    const [edit, remove] = text.split('</form>');
    assert.match(edit, /value="Old".*checked/s);
    assert.doesNotMatch(edit, /Too short/);
    assert.match(remove, /value="x".*Too short/s);
  });
});
