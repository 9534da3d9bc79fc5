import assert from 'node:assert/strict';
import { Router } from 'bothways/koa';
import mount from 'koa-mount';
import { until } from '../http/body/wire.js';
import { koaHosts, listen, onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';

onEveryHost(
  "the app's own Koa middleware",
  (host) => {
    const forgetful = (app) => app.use((_ctx, next) => void next());

    it('is reported if it does not wait for next(), and so is a failure that it then misses', async () => {
      const [router, gate] = [new Router(), signal()];
      router.get('/answer', () => gate.promise.then(() => 'too late'));
      router.get('/failure', () => gate.promise.then(() => Promise.reject(new Error('boom'))));
      const { http, errors } = await serve(host, router, { before: forgetful });
      await http.get('/answer').expect(404);
      await http.get('/failure').expect(404);
      gate.resolve();
      await until(() => errors.length === 2);
      assert.deepEqual(errors.map(({ code, message }) => code ?? message).sort(), ['E_NEXT_NOT_AWAITED', 'boom']);
      assert.match(errors.find(({ code }) => code)!.message, /GET \/answer.*await next\(\)/);
    });

    it('is not reported if it answers by itself, as a timeout does', async () => {
      const [router, gate] = [new Router(), signal()];
      router.get('/', (request) => gate.promise.then(() => (request.defer(() => {}), 'too late')));
      const before = (app) => app.use((ctx, next) => ((ctx.status = 504), void next()));
      const { http, errors } = await serve(host, router, { before });
      await http.get('/').expect(504);
      gate.resolve();
      await router.drain();
      assert.deepEqual(errors, []);
    });

    const rewrite = (from, to) => (ctx, next) => (ctx.path === from && (ctx.path = to), next());
    const passing = (_ctx, next) => next();
    const nested = (...middleware) => mount('/a', middleware);

    for (const [title, from, to, mounted, link] of [
      ['below the mount', '/shop/panier', '/shop/cart', (ours) => [mount('/shop', ours)], '/shop/cart'],
      ['by a segment', '/shop/old/cart', '/shop/cart', (ours) => [mount('/shop', ours)], '/shop/cart'],
      ['into the mount', '/panier', '/shop/cart', (ours) => [mount('/shop', ours)], '/shop/cart'],
      ['below nested mounts', '/a/b/panier', '/a/b/cart', (ours) => [nested(mount('/b', ours))], '/a/b/cart'],
      ['below a mount that has passed', '/b/panier', '/b/cart', (ours) => [mount('/b', passing), ours], '/cart'],
      ['between two mounts', '/a/b/panier', '/a/b/cart', (ours) => [nested(mount('/b', passing), ours)], '/a/cart'],
      [
        'after it has left a mount',
        '/b/x',
        '/b/panier',
        (ours) => [mount('/b', passing), rewrite('/b/panier', '/cart'), ours],
        '/cart',
      ],
    ] as const) {
      it(`leaves links their koa-mount prefix if it rewrites the path ${title}`, async () => {
        const router = new Router();
        const cart = router.get('/cart', { name: 'cart' }, (request) => request.uri('cart'));
        router.get('/b/cart', (request) => request.uri(cart));
        const app = new host.framework().use(rewrite(from, to));
        for (const middleware of mounted(router.middleware())) app.use(middleware);
        await (await listen(app.callback())).http.get(from).expect(200, link);
      });
    }
  },
  koaHosts,
);
