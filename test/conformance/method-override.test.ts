import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { koaBody } from 'koa-body';
import { connectTo, FORM, MULTIPART, multipart, sending } from '../http/body/wire.js';
import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';

const echo = async (request) => ({ method: request.method, body: await request.body() });
const BIG_FILE = ['name=f; filename=a', 'x'.repeat(2 ** 21)];

async function overriding(host, options = {}, serving = {}) {
  const router = new host.Router({ methodOverride: true, ...options });
  router.on(['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'TRACE'], '/', echo);
  router.delete('/only', (request) => request.method);
  const served = await serve(host, router, serving);
  const post = (type, body, path = '/') => sending(served.http.post(path), type, body);
  const methodOf = async (request) => (await request.expect(200)).body.method;
  return { ...served, router, post, methodOf };
}

onEveryHost('method override', (host) => {
  it('turns a POST into PUT, PATCH or DELETE by either kind of form, and keeps the body', async () => {
    const { post } = await overriding(host);
    for (const _method of ['PUT', 'patch', 'Delete']) {
      const expected = { method: _method.toUpperCase(), body: { a: '1', _method } };
      await post(FORM, `a=1&_method=${_method}`).expect(expected);
      await post(
        MULTIPART,
        multipart([
          ['name=a', '1'],
          ['name=_method', _method],
        ]),
      ).expect(expected);
    }
  });

  it('reads a compressed form', async () => {
    const { post, methodOf } = await overriding(host);
    assert.equal(await methodOf(post(FORM, gzipSync('_method=PUT')).set('Content-Encoding', 'gzip')), 'PUT');
  });

  it('takes the header before the field', async () => {
    const { post, methodOf } = await overriding(host);
    assert.equal(await methodOf(post(FORM, '_method=PUT').set('X-HTTP-Method-Override', 'delete')), 'DELETE');
  });

  it('makes nothing else of a POST, and nothing of another method', async () => {
    const { post, http, methodOf } = await overriding(host);
    for (const form of ['_method=GET', '_method=TRACE', '_method=', '_method[]=PUT', '_method=PUT&_method=DELETE']) {
      assert.equal(await methodOf(post(FORM, form)), 'POST');
    }
    assert.equal(await methodOf(http.post('/').set('X-HTTP-Method-Override', 'GET')), 'POST');
    assert.equal(await methodOf(http.get('/').set('X-HTTP-Method-Override', 'DELETE')), 'GET');
    assert.equal(await methodOf(http.put('/').type('form').send('_method=DELETE')), 'PUT');
  });

  it('looks neither in the query nor in JSON', async () => {
    const { http, methodOf } = await overriding(host);
    assert.equal(await methodOf(http.post('/?_method=PUT').send({ _method: 'PUT' })), 'POST');
  });

  it('is off by default, and can be turned on or off for one route', async () => {
    const off = await overriding(host, { methodOverride: undefined });
    off.router.delete('/on', { methodOverride: true }, echo);
    await off.post(FORM, '_method=DELETE', '/only').expect(405);
    await off.post(FORM, '_method=DELETE', '/on').expect(200);
    const on = await overriding(host);
    on.router.put('/only', { methodOverride: false }, echo);
    await on.post(FORM, '_method=PUT', '/only').expect(405);
  });

  it('runs the guards and hooks of the route that it reaches', async () => {
    const { post, router } = await overriding(host);
    router.delete('/guarded', () => 'guard', echo);
    router.before(['DELETE'], '/only', () => 'hook');
    await post(FORM, '_method=DELETE', '/guarded').expect('guard');
    await post(FORM, '_method=DELETE', '/only').expect('hook');
  });

  it('looks only at the fields before the first file, and still delivers the file', async () => {
    const { post, router, methodOf } = await overriding(host);
    router.put('/photo', { uploads: true }, async (request) => (await request.files()).f.size);
    const blank = ['name=g; filename=""', ''];
    await post(MULTIPART, multipart([blank, ['name=_method', 'PUT'], BIG_FILE]), '/photo').expect(200, `${2 ** 21}`);
    assert.equal(await methodOf(post(MULTIPART, multipart([BIG_FILE, ['name=_method', 'PUT']]))), 'POST');
  });

  it('decides before the file has arrived, and keeps the connection usable', async () => {
    const { port } = await overriding(host);
    const client = await connectTo(port);
    const form = multipart([['name=_method', 'DELETE'], BIG_FILE]);
    client.begin('POST /only', { 'Content-Type': MULTIPART, 'Content-Length': form.length });
    await client.write(form.subarray(0, 200));
    await client.receives(/DELETE$/);
    await client.write(form.subarray(200));
    client.begin('GET /');
    await client.receives(/"method":"GET"/);
  });

  it('keeps within the limits, which are those of the route', async () => {
    const { post, router } = await overriding(host, { limits: { body: 100 } });
    router.put('/roomy', { limits: { body: '1kb' } }, echo);
    const long = 'x'.repeat(200);
    await post(FORM, `a=${long}&_method=DELETE`, '/only').expect(413);
    await post(
      MULTIPART,
      multipart([
        ['name=a', long],
        ['name=_method', 'DELETE'],
      ]),
      '/only',
    ).expect(413);
    await post(FORM, `a=${long}&_method=PUT`, '/roomy').expect(200);
  });

  it('does not lend one route the limits of another', async () => {
    const { post, router } = await overriding(host, { limits: { body: 100 } });
    router.put('/only', { limits: { body: '1kb' } }, echo);
    router.post('/only', echo);
    await post(FORM, `a=${'x'.repeat(200)}&_method=PUT`, '/only').expect(200);
    await post(FORM, `a=${'x'.repeat(200)}`, '/only').expect(413);
  });

  it('does not hold a POST route to the limits of its neighbour', async () => {
    const { post, router } = await overriding(host, { limits: { body: 100 } });
    router.post('/only', { limits: { body: '1kb' } }, echo);
    await post(FORM, `a=${'x'.repeat(200)}`, '/only').expect(200);
  });
});

onEveryHost(
  'method override in an app',
  (host) => {
    const isKoa = host.kind === 'koa';
    const parser = () => (isKoa ? koaBody() : host.framework.urlencoded({ extended: true }));
    const answering = (answer) =>
      isKoa
        ? async (ctx) => (ctx.body = await answer(ctx.req, ctx.request))
        : async (req, res) => res.send(await answer(req, req));

    it('finds the field in a form that the app has parsed', async () => {
      const { post } = await overriding(host, {}, { before: (app) => app.use(parser()) });
      await post(FORM, '_method=PUT').expect({ method: 'PUT', body: { _method: 'PUT' } });
    });

    it('leaves all of the body to a later route of the app', async () => {
      const { post } = await overriding(host, {}, { after: (app) => app.use(answering((req) => text(req))) });
      const form = multipart([['name=a', 'x'.repeat(200_000)], BIG_FILE]).toString();
      assert.ok((await post(MULTIPART, form, '/only')).text === form);
      await post(FORM, 'a=1', '/only').expect(200, 'a=1');
    });

    it('leaves a form to a later parser of the app', async () => {
      const after = (app) => app.use(parser()).use(answering((_, { body }) => body));
      const { post } = await overriding(host, {}, { after });
      await post(FORM, 'a=1', '/only').expect(200, { a: '1' });
    });

    it('does not touch the body for a path that has no such route', async () => {
      const after = (app) => app.use(answering((req) => [req.readableDidRead]));
      const { post } = await overriding(host, {}, { after });
      await post(FORM, '_method=DELETE', '/theirs').expect(200, [false]);
    });
  },
  frameworkHosts,
);
