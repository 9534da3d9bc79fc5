import assert from 'node:assert/strict';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { Router, respond } from 'bothways';
import { memorySessions } from 'bothways/stores';
import * as v from 'valibot';
import { z } from 'zod';
import { onEveryHost, serve } from '../support/hosts.js';

const flights = {
  zod: z.object({
    seats: z.number().int(),
    night: z.boolean(),
    tags: z.array(z.string()),
    note: z.string().min(2).optional(),
    crew: z.array(z.object({ name: z.string().min(2), age: z.number() })),
  }),
  valibot: toStandardJsonSchema(
    v.object({
      seats: v.pipe(v.number(), v.integer()),
      night: v.boolean(),
      tags: v.array(v.string()),
      note: v.optional(v.pipe(v.string(), v.minLength(2))),
      crew: v.array(v.object({ name: v.pipe(v.string(), v.minLength(2)), age: v.number() })),
    }),
  ),
  arktype: type({
    seats: 'number.integer',
    night: 'boolean',
    tags: 'string[]',
    'note?': 'string >= 2',
    crew: type({ name: 'string >= 2', age: 'number' }).array(),
  }),
};
const flight = { seats: 5, night: false, tags: ['vfr'], crew: [{ name: 'Ada', age: 36 }] };
const flightAsText = { seats: '5', tags: 'vfr', note: '', 'crew[0][name]': 'Ada', 'crew[0][age]': '36' };
const named = z.object({ name: z.string().min(2) });

onEveryHost('validation', (host) => {
  async function checking(validate, routeOptions = {}, routerOptions = {}) {
    const router = new host.Router({ session: { store: memorySessions() }, ...routerOptions });
    const route = router.any('/', { validate, ...routeOptions }, ({ data }) => ({ data }));
    return { ...(await serve(host, router)), router, route };
  }

  for (const [library, schema] of Object.entries(flights)) {
    it(`gives the same data for JSON, both kinds of form and a query, with ${library}`, async () => {
      const { http } = await checking(schema);
      await http.post('/').send(flight).expect(200, { data: flight });
      await http.post('/').type('form').send(flightAsText).expect(200, { data: flight });
      await http.post('/').field(flightAsText).expect(200, { data: flight });
      await http.get('/').query(flightAsText).expect(200, { data: flight });
    });

    it(`answers 400 with the errors by dotted path, in the body and in X-Validation, with ${library}`, async () => {
      const { http } = await checking(schema);
      const { body, headers } = await http
        .post('/')
        .send({ ...flight, seats: '5', crew: [flight.crew[0], { name: 'B', age: 1 }] })
        .expect(400)
        .expect('Content-Type', /problem\+json/);
      assert.equal(body.code, 'E_VALIDATION');
      assert.deepEqual(Object.keys(body.errors).sort(), ['crew.1.name', 'seats']);
      assert.match(body.errors.seats[0], /number/);
      assert.deepEqual(JSON.parse(headers['x-validation']), body.errors);
      assert.equal(headers['set-cookie'], undefined);
    });
  }

  it('checks with a schema that has no JSON Schema, and converts nothing', async () => {
    const { http } = await checking(v.object({ seats: v.string() }));
    await http
      .post('/')
      .type('form')
      .send('seats=5')
      .expect(200, { data: { seats: '5' } });
    await http.post('/').expect(400);
  });

  it('lets the body win over the query, and converts the query beside JSON', async () => {
    const { http } = await checking(z.object({ page: z.number(), name: z.string(), flag: z.boolean() }));
    await http
      .post('/?page=2&name=query')
      .send({ name: 'body', flag: true })
      .expect(200, { data: { page: 2, name: 'body', flag: true } });
    const { body } = await http.post('/?page=2').send({ name: 'body' }).expect(400);
    assert.deepEqual(Object.keys(body.errors), ['flag']);
  });

  it('takes an empty form for an unticked checkbox, but not a POST without a body', async () => {
    const { http } = await checking(z.object({ flag: z.boolean() }));
    await http
      .post('/')
      .type('form')
      .send('')
      .expect(200, { data: { flag: false } });
    await http.post('/').expect(400);
  });

  it('waits for async rules, and leaves a rule that throws to the host', async () => {
    const isFree = async (name) => (name === 'boom' ? Promise.reject(new Error('No database')) : name !== 'Ada');
    const { http, errors } = await checking(
      v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(isFree, 'Taken')) }),
    );
    await http.post('/').send({ name: 'Bob' }).expect(200);
    await http.post('/').send({ name: 'Ada' }).expect(400).expect('X-Validation', '{"name":["Taken"]}');
    await http.post('/').send({ name: 'boom' }).expect(500);
    assert.deepEqual(
      errors.map(({ message }) => message),
      ['No database'],
    );
  });

  it('hands over a JSON list or scalar as it is, and files errors about the whole under _form', async () => {
    const { http } = await checking(z.union([z.array(z.number()), z.null()], 'Numbers, please'));
    await http
      .post('/?a=b')
      .send([1, 2])
      .expect(200, { data: [1, 2] });
    await http.post('/').type('json').send('null').expect(200, { data: null });
    await http.post('/').type('json').send('7').expect(400).expect('X-Validation', '{"_form":["Numbers, please"]}');
  });

  it('does not count _csrf and _method as input', async () => {
    const { http } = await checking(named.strict());
    await http.post('/').type('form').send({ name: 'Ada', _csrf: 'x', _method: 'PUT' }).expect(200);
    await http.post('/').type('form').send({ name: 'Ada', signature: 'x' }).expect(400);
  });

  it('keeps what a link has signed, whatever the body says', async () => {
    const schema = z.strictObject({ user: z.number(), role: z.string().optional(), name: z.string() });
    const { http, router, route } = await checking(
      schema,
      { signed: true },
      { secret: 's'.repeat(32), signing: { ignore: ['utm'] } },
    );
    const link = `${router.temporarySignedUri(route, '1h', { user: 7, role: '' })}&utm=mail`;
    for (const kind of ['json', 'form']) {
      await http
        .post(link)
        .type(kind)
        .send({ user: 1, role: 'admin', name: 'Ada' })
        .expect(200, { data: { user: 7, name: 'Ada' } });
    }
  });

  it('checks files with the fields, and keeps each in its own row', async () => {
    const router = new host.Router();
    const row = z.object({ name: z.string(), photo: z.file().max(10).optional() });
    const validate = z.object({ crew: z.array(row), scans: z.array(z.file()) });
    router.post('/', { validate, uploads: true }, ({ data }) => ({
      crew: data.crew.map(({ name, photo }) => `${name} ${photo?.name}`),
      scans: data.scans.length,
    }));
    const { http } = await serve(host, router);
    const post = (photo) =>
      http
        .post('/')
        .field({ 'crew[0][name]': 'Ada', 'crew[1][name]': 'Bob' })
        .attach('crew[1][photo]', Buffer.from(photo), 'b.png');
    await post('small')
      .attach('scans', Buffer.from('a'), 'a.pdf')
      .expect(200, { crew: ['Ada undefined', 'Bob b.png'], scans: 1 });
    await post('far too large')
      .expect(400)
      .expect('X-Validation', /^\{"crew\.1\.photo":/);
  });

  it('carries messages in any script in an ASCII header', async () => {
    const message = '名前は必須です ✈️ "é"\r\n\x7f';
    const { http } = await checking(z.object({ 名前: z.string(message) }));
    const { headers } = await http.post('/').expect(400);
    assert.match(headers['x-validation'], /^[ -~]+$/);
    assert.deepEqual(JSON.parse(headers['x-validation']), { 名前: [message] });
  });

  it('cuts the header to 1 KB of whole JSON, and keeps every error in the body', async () => {
    const { http } = await checking(z.array(z.string()));
    const { headers, body } = await http
      .post('/')
      .send(Array.from({ length: 300 }, () => 1))
      .expect(400);
    assert.ok(headers['x-validation'].length <= 1024);
    assert.deepEqual(JSON.parse(headers['x-validation'])[0], body.errors[0]);
    assert.equal(Object.keys(body.errors).length, 300);
  });

  it('answers with validation.status, through onError, which keeps the header', async () => {
    const { http, router } = await checking(named, {}, { validation: { status: 422 } });
    await http.post('/').expect(422);
    router.onError((error) => respond(error.status, { wrong: Object.keys(error.details.errors) }));
    await http
      .post('/')
      .expect(422, { wrong: ['name'] })
      .expect('X-Validation', /name/);
  });

  it('shows a browser the errors of a GET or a stateless route instead of sending it back', async () => {
    const [page, stateless] = [await checking(named), await checking(named, { stateless: true })];
    await page.http
      .get('/?name=A')
      .set({ Accept: 'text/html', Referer: `${page.url}/?name=A` })
      .expect(400, /<li>name: /);
    await stateless.http
      .post('/')
      .accept('html')
      .type('form')
      .send('name=A')
      .expect(400, /<li>name: /);
  });

  it('runs after the middleware and the bindings', async () => {
    const router = new host.Router();
    router.post(
      '/guarded',
      { validate: named },
      () => respond(401),
      () => 'done',
    );
    router.post('/bound/{id}', { validate: named, bind: { id: () => undefined } }, () => 'done');
    const { http } = await serve(host, router);
    await http.post('/guarded').expect(401);
    await http.post('/bound/1').expect(404);
  });
});

describe('the validation options', () => {
  it("refuse a status that is not the client's fault", () => {
    for (const status of [200, 500, 400.5, '422'])
      assert.throws(() => new Router({ validation: { status } }), /validation\.status/);
  });
});
