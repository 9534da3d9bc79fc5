import assert from 'node:assert/strict';
import { form, HttpError, html, invalid, respond } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { z } from 'zod';
import { onEveryHost, serve } from '../support/hosts.js';

const wrongPassword = () => {
  throw invalid({ password: 'Wrong password.', 'address[city]': ['Too far.', 'Too cold.'], name: undefined });
};
const ERRORS = { password: ['Wrong password.'], 'address.city': ['Too far.', 'Too cold.'] };
const FIELDS = { name: 'Ada', password: 'hunter2', iban: 'LU28', 'address[city]': 'Esch' };

async function site(host, declare, options = {}) {
  const router = new host.Router({ session: { store: memorySessions() }, ...options });
  router.get('/form', async (request) => {
    const session = await request.session();
    return { errors: session.errors(), old: Object.keys(FIELDS).map((name) => session.old(name, null)) };
  });
  declare(router);
  const served = await serve(host, router);
  const browser = served.agent().set({ accept: 'text/html', referer: `${served.url}/form` });
  return { ...served, browser };
}

onEveryHost('invalid()', (host) => {
  const sensitive = ['iban'];
  const pass = (_request, next) => next();
  for (const [where, declare] of Object.entries({
    'a handler': (router) => router.post('/save', { sensitive }, wrongPassword),
    'a handler behind validate': (router) =>
      router.post('/save', { sensitive, validate: z.object({ name: z.string().toUpperCase() }) }, wrongPassword),
    'a handler behind middleware': (router) => router.post('/save', { sensitive, middleware: [pass] }, wrongPassword),
    middleware: (router) => router.post('/save', { sensitive, middleware: [pass, wrongPassword] }, () => 'Saved'),
    "a group's hook": (router) =>
      router.group({ sensitive }, (group) => group.before('POST', '/save', wrongPassword).post('/save', () => 'Saved')),
  })) {
    it(`sends a form back from ${where}, with its errors and its input but no secret`, async () => {
      const { browser, errors } = await site(host, declare);
      await browser
        .post('/save')
        .type('form')
        .send(FIELDS)
        .expect(302)
        .expect('location', '/form')
        .expect('x-validation', JSON.stringify(ERRORS));
      await browser.get('/form').expect({ errors: ERRORS, old: ['Ada', null, null, 'Esch'] });
      assert.deepEqual(errors, []);
    });

    it(`answers any other client from ${where} with the router's validation status`, async () => {
      const { http } = await site(host, declare, { validation: { status: 422 } });
      const { body, headers } = await http.post('/save').send(FIELDS).expect(422);
      assert.deepEqual([body.code, body.errors, headers['set-cookie']], ['E_VALIDATION', ERRORS, undefined]);
    });
  }

  it('gives exactly the answer of validate', async () => {
    const { http } = await site(host, (router) => {
      router.post('/schema', { validate: z.object({ name: z.string('Required.') }) }, () => 'Saved');
      router.post('/thrown', () => Promise.reject(invalid({ name: 'Required.' })));
    });
    const answer = async (path) => {
      const { status, text, headers } = await http.post(path).send({});
      return [status, text, headers['content-type'], headers['x-validation']];
    };
    assert.deepEqual(await answer('/thrown'), await answer('/schema'));
  });

  it('reaches onError only if the request does not go back', async () => {
    const { http, browser } = await site(host, (router) => {
      router.post('/save', wrongPassword);
      router.onError((error) => respond(error.status, { problems: error.details.errors }));
    });
    await http.post('/save').expect(400, { problems: ERRORS });
    await browser.post('/save').expect(302);
  });

  it('sends neither a GET nor a stateless route back', async () => {
    const { browser } = await site(host, (router) => {
      router.get('/search', wrongPassword);
      router.post('/api', { stateless: true }, wrongPassword);
    });
    await browser.get('/search').expect(400, /Wrong password/);
    await browser.post('/api').expect(400, /Wrong password/);
  });

  it('redacts a sensitive value that a message quotes', async () => {
    const { http } = await site(host, (router) =>
      router.post('/save', { sensitive }, () => Promise.reject(invalid({ iban: '"LU28" is closed.' }))),
    );
    assert.deepEqual((await http.post('/save').send(FIELDS)).body.errors, { iban: ['"***" is closed.'] });
  });

  it('keeps its messages if the body cannot be read', async () => {
    const { browser } = await site(host, (router) => router.post('/save', { limits: { body: 10 } }, wrongPassword));
    await browser.post('/save').type('form').send(FIELDS).expect(302);
    await browser.get('/form').expect({ errors: ERRORS, old: [null, null, null, null] });
  });

  it('shows its messages as text in the form helpers', async () => {
    const { browser } = await site(host, (router) => {
      router.get('/page', async (request) => html`${(await form(request)).errors()}`);
      router.post('/save', () => Promise.reject(invalid({ _form: '<b>No.</b>' })));
    });
    await browser.post('/save');
    await browser.get('/page').expect(/&lt;b&gt;No\./);
  });
});

describe('the error of invalid()', () => {
  it('is an HttpError that holds the messages', () => {
    const error = invalid({ name: 'Taken.' });
    assert.ok(error instanceof HttpError);
    assert.deepEqual([error.status, error.details], [400, { errors: { name: ['Taken.'] } }]);
  });

  it('cannot be made without messages of text', () => {
    for (const messages of [{}, { name: [] }, { name: 7 }, { name: [null] }, 'Taken.', undefined])
      assert.throws(() => invalid(messages as never), { code: 'E_INVALID_MESSAGES' });
  });
});
