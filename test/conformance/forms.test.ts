import assert from 'node:assert/strict';
import { form, html, redirect } from 'bothways';
import { memorySessions } from 'bothways/stores';
import * as v from 'valibot';
import { z } from 'zod';
import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';

const pilot = z.object({
  name: z.string().min(3, 'Too short'),
  story: z.string().max(100, 'Too long').optional(),
  licence: z.string().optional(),
  password: z.string().min(8, 'Too weak'),
  address: z.object({ city: z.string().min(1, 'Where?') }),
  photo: z.file().optional(),
});
const valid = { name: 'Ada', password: 'long enough', 'address[city]': 'Esch' };

const tokenIn = ({ text }) => /name="_csrf" value="([^"]+)"/.exec(text)[1];

onEveryHost('a form', (host) => {
  async function site({ validate = pilot, ...options } = {}) {
    const store = memorySessions();
    const written = [];
    const swap = store.swap.bind(store);
    store.swap = (...args) => (written.push(JSON.stringify(args)), swap(...args));

    const router = new host.Router({ session: { store }, csrf: { requireToken: true }, ...options });
    router.get('/pilots/new', async (request) => {
      const { open, input, textarea, submit, close } = await form(request);
      const fields = [input('name'), textarea('story'), input('licence'), input('password'), input('address.city')];
      return html`${open('/pilots', { method: request.query.method })}${fields}${submit()}${close()}`;
    });
    router.on(['POST', 'PUT'], '/pilots', { validate, sensitive: ['licence'], uploads: true }, (request) =>
      redirect('/pilots').flash('notice', `${request.method} ${request.data.name}`),
    );
    router.get('/pilots', async (request) => html`<p>${(await request.session()).get('notice', 'No news')}</p>`);

    const served = await serve(host, router);
    const browser = served.agent().set('Accept', 'text/html');
    const _csrf = tokenIn(await browser.get('/pilots/new'));
    const post = () => browser.post('/pilots').set('Referer', `${served.url}/pilots/new`);
    const submit = (fields) =>
      post()
        .type('form')
        .send({ _csrf, ...valid, ...fields });
    return { browser, post, submit, _csrf, written };
  }

  it('is refused, comes back with its errors and input, is accepted, and shows its message once', async () => {
    const { browser, submit } = await site();
    await submit({ name: '"<', 'address[city]': '' })
      .expect(302)
      .expect('Location', '/pilots/new')
      .expect('X-Validation', '{"name":["Too short"],"address.city":["Where?"]}');

    const again = await browser.get('/pilots/new').expect(200);
    assert.match(again.text, /name="name" value="&quot;&lt;" id="name" aria-invalid="true"/);
    assert.match(again.text, /Too short.*Where\?/s);
    assert.doesNotMatch((await browser.get('/pilots/new')).text, /Too short|&quot;/);

    await submit({ _csrf: tokenIn(again) })
      .expect(302)
      .expect('Location', '/pilots');
    await browser.get('/pilots').expect('<p>POST Ada</p>');
    await browser.get('/pilots').expect('<p>No news</p>');
  });

  it('shows errors and old input at the rows that were sent, though others were removed', async () => {
    const router = new host.Router({ session: { store: memorySessions() }, baseUrl: '/shop' });
    const validate = z.object({ crew: z.array(z.object({ name: z.string().min(3, 'Too short') })) });
    router.post('/crew', { validate }, () => 'Saved');
    router.get('/new', async (request) => {
      const { open, input } = await form(request);
      return html`${open('/shop/crew')}${input('crew[1][name]')}|${input('crew[4][name]')}`;
    });
    const browser = (await serve(host, router)).agent().set('Accept', 'text/html');
    await browser.post('/crew').send('crew[1][name]=Ada&crew[4][name]=B').expect(302);
    const [first, second] = (await browser.get('/new')).text.split('|');
    assert.match(first, /value="Ada" id="crew-1-name">/);
    assert.match(second, /value="B".*Too short/s);
  });

  it('goes back to its page without a Referer', async () => {
    const { submit } = await site();
    await submit({ name: '' }).unset('Referer').expect('Location', '/pilots/new');
  });

  it('is sent as PUT through _method, and goes back with a 303', async () => {
    const { browser, submit } = await site({ methodOverride: true });
    await browser.get('/pilots/new?method=put').expect(/<form method="post".*name="_method" value="PUT"/);
    await submit({ _method: 'PUT', name: '' }).expect(303).expect('Location', '/pilots/new');
    await submit({ _method: 'PUT' }).redirects(1).expect('<p>PUT Ada</p>');
  });

  it('never stores a password, a sensitive field, the token or a file', async () => {
    const { browser, post, _csrf, written } = await site();
    await post()
      .field({ _csrf, ...valid, name: 'Al', password: 'hunter2', licence: 'LU-4711', 'address[pin]': 'pin-0815' })
      .attach('photo', Buffer.from('pixels'), 'portrait.png')
      .expect(302);
    const { text } = await browser.get('/pilots/new').expect(/value="Al"/);
    assert.match(written.join(), /Esch/);
    assert.doesNotMatch(text + written.join(), /hunter2|LU-4711|pin-0815|portrait/);
    assert.ok(!written.join().includes(_csrf));
  });

  it("does not leak a password through a library's own message", async () => {
    const validate = v.object({ password: v.pipe(v.string(), v.regex(/^\d+$/)) });
    const { submit, written } = await site({ validate });
    const { headers } = await submit({ password: 'hun"ter2' }).expect(302);
    assert.match(headers['x-validation'], /\*\*\*/);
    assert.doesNotMatch(headers['x-validation'] + written.join(), /ter2/);
  });

  it('keeps its errors and its other fields when one field is very long', async () => {
    const story = 'x'.repeat(900_000);
    const quoting = v.object({
      story: v.pipe(
        v.string(),
        v.regex(/y/, ({ received }) => `Too long: ${received}`),
      ),
    });
    for (const validate of [pilot, quoting]) {
      const { browser, submit } = await site({ validate });
      await submit({ story })
        .expect(302)
        .expect('X-Validation', /Too long/);
      await browser.get('/pilots/new').expect(/value="Ada".*><\/textarea>.*Too long/s);
    }
  });

  it('keeps its errors through a favicon and a poll', async () => {
    const { browser, submit } = await site();
    await submit({ name: '' });
    await browser.get('/favicon.ico').expect(404);
    await browser.get('/pilots').set('Sec-Fetch-Dest', 'empty').expect(200);
    await browser.get('/pilots/new').expect(/Too short/);
  });
});

onEveryHost(
  "a form on a page of the host's",
  (host) => {
    it('gets its token, errors and old input through attach()', async () => {
      const router = new host.Router({ session: { store: memorySessions() }, csrf: { requireToken: true } });
      router.post('/pilots', { validate: pilot }, () => 'done');
      const page = async (routing) => {
        const { open, input } = await form(routing);
        return String(open('/pilots')) + String(input('name'));
      };
      const koaPage = async (ctx) => (ctx.body = await page(ctx.routing));
      const expressPage = async (req, res) => res.send(await page(req.routing));
      const { agent, url } = await serve(host, router, {
        before: (app) => app.use(router.attach()),
        after: (app) => app.use(host.kind === 'koa' ? koaPage : expressPage),
      });
      const browser = agent().set({ Accept: 'text/html', Referer: `${url}/old-page` });
      const _csrf = tokenIn(await browser.get('/old-page'));
      await browser
        .post('/pilots')
        .type('form')
        .send({ _csrf, name: 'Al' })
        .redirects(1)
        .expect(200, /value="Al".*Too short/);
    });
  },
  frameworkHosts,
);
