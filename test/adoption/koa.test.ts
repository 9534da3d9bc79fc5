import assert from 'node:assert/strict';
import mount from 'koa-mount';
import { koaStacks, listed, listenTo, onEveryStack } from './support.js';

const echo = (ctx) => (ctx.body = { ...ctx.params });

onEveryStack(
  'a Koa app that is adopted after it was built',
  (stack) => {
    it('shows nested routers, and what koa-mount holds, without running any middleware', () => {
      const [app, shop, admin] = [stack.app(), stack.app(), stack.app()];
      const never = () => assert.fail('Middleware ran.');
      const users = stack.router().get('user', '/:id', echo);
      admin.use(never).use(stack.router({ prefix: '/v1' }).use('/users', users.routes()).routes());
      shop.use(never).use(mount('/admin', admin));
      app.use(mount('/shop', shop)).use(mount('/list', [never, stack.router().get('/a', echo).routes()]));
      app.use(mount(stack.app().use(stack.router().get('/root', echo).routes())));
      const router = new stack.Router().adopt(app);
      assert.deepEqual(listed(router), ['GET /shop/admin/v1/users/:id', 'GET /list/a', 'GET /root']);
      assert.equal(router.uri('user', { id: 1 }), '/shop/admin/v1/users/1');
    });

    it('follows a prefix that is set later', () => {
      const routes = stack.router().get('a', '/a', echo);
      const router = new stack.Router().adopt(routes);
      routes.prefix('/v2');
      assert.equal(router.uri('a'), '/v2/a');
    });

    it('links to the first route of a name that @koa/router has twice', () => {
      const app = stack.app();
      for (const path of ['/a', '/b']) app.use(stack.router().get('same', path, echo).routes());
      assert.equal(new stack.Router().adopt(app).uri('same'), '/a');
    });

    it('leaves a path to a router for another host only on that host', async () => {
      const [app, router] = [stack.app(), new stack.Router()];
      router.get('/:slug', () => 'ours');
      app.use(router.middleware()).use(stack.router({ host: 'a.example' }).get('/feed', echo).routes());
      app.use((ctx) => (ctx.body = 'catch-all'));
      router.adopt(app);
      const { http } = await listenTo(stack, app);
      await http.get('/feed').set('Host', 'a.example').expect(200, {});
      await http.get('/feed').expect('ours');
    });

    it('runs no middleware of a router, and leaks no parameter, for a request that gets its 405', async () => {
      const [app, seen] = [stack.app(), [] as unknown[]];
      const first = stack.router().use((_ctx, next) => seen.push('middleware') && next());
      app.use(first.get('/:a', echo).routes()).use(stack.router().post('/:b', echo).routes());
      new stack.Router().adopt(app, { allowedMethods: true });
      const { http } = await listenTo(stack, app);
      await http.post('/1').expect(200, { b: '1' });
      await http.put('/1').expect('allow', 'GET, HEAD, POST, OPTIONS').expect(405);
      assert.deepEqual(seen, []);
    });
  },
  koaStacks,
);
