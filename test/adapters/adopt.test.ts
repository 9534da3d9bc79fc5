import assert from 'node:assert/strict';
import KoaRouter from '@koa/router';
import { Router } from 'bothways/koa';
import KoaRouter13 from 'koa-router13';
import { koaHosts, serve } from '../support/hosts.js';
import { SECRET } from '../support/routes.js';

const echo = (ctx) => (ctx.body = { ...ctx.params });

describe('router.adopt', () => {
  const syntaxes: [string, typeof KoaRouter, [string, Record<string, string>, string][]][] = [
    [
      'the current @koa/router',
      KoaRouter,
      [
        ['/users/:id', { id: 'a b' }, '/users/a%20b'],
        ['/opt{/:id}', {}, '/opt'],
        ['/opt2{/:id}{.:ext}', { id: '1', ext: 'json' }, '/opt2/1.json'],
        ['/files/*path', { path: 'a/b' }, '/files/a/b'],
        ['/q/:"my-id"/a\\:b', { 'my-id': '1' }, '/q/1/a:b'],
      ],
    ],
    [
      '@koa/router 13',
      KoaRouter13,
      [
        ['/users/:id(\\d+)', { id: '1' }, '/users/1'],
        ['/opt/:id?', {}, '/opt'],
        ['/opt2/:id.:ext?', { id: '1', ext: 'json' }, '/opt2/1.json'],
        ['/files/:path+', { path: 'a/b' }, '/files/a/b'],
        ['/all/(.*)', { 0: 'a/b' }, '/all/a/b'],
      ],
    ],
  ];
  for (const [name, Adopted, routes] of syntaxes) {
    it(`writes links that ${name} matches with the same values`, async () => {
      const old = new Adopted({ prefix: '/v1' });
      const router = new Router({ prefix: '/ours' }).adopt(old);
      for (const [path] of routes) old.get(path.slice(1), path, echo);
      const { http } = await serve(koaHosts[1]!, router, { after: (app) => app.use(old.routes()) });
      for (const [path, values, uri] of routes) {
        assert.equal(router.uri(path.slice(1), values), `/v1${uri}`);
        await http.get(`/v1${uri}`).expect(200, values);
      }
    });
  }

  it('lists and signs the routes, and leaves serving them to their router until they move', async () => {
    const old = new KoaRouter().use((_ctx, next) => next());
    old
      .get('in', '/in/:user', (ctx) => (ctx.body = ctx.routing.hasValidSignature()))
      .post('in', '/in/:user', echo)
      .all('/moved', echo);
    const router = new Router({ secret: SECRET }).adopt(old);
    router.get('/moved', () => 'ours');
    assert.deepEqual(
      router.list().map(({ methods, pattern, notation }) => `${methods.join()} ${pattern} ${notation}`),
      ['GET /in/:user adopted', 'POST /in/:user adopted', 'ANY /moved adopted', 'GET /moved native'],
    );
    assert.equal(router.match('GET', '/in/1'), null);

    const { http } = await serve(koaHosts[1]!, router, {
      before: (app) => app.use(router.attach()),
      after: (app) => app.use(old.routes()),
    });
    await http.get(router.signedUri('in', { user: 1 })).expect('true');
    await http.get('/in/1').expect('false');
    await http.get('/moved').expect('ours');
  });

  it('refuses a name that is taken, and anything but a @koa/router', () => {
    const router = new Router();
    router.get('/a', { name: 'a' }, () => '');
    assert.throws(() => router.adopt(new KoaRouter().get('a', '/b', echo)), { code: 'E_DUPLICATE_NAME' });
    assert.throws(() => router.adopt({} as never), { code: 'E_NOT_A_ROUTER' });
  });
});
