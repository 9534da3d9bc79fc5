import assert from 'node:assert/strict';
import { Get, Router } from 'bothways';
import { flow } from 'bothways/flow';
import { gate } from '../session/support.js';
import { onEveryHost, serve } from '../support/hosts.js';

onEveryHost('router.remove', (host) => {
  it('takes a route out, and frees its name and its pattern', async () => {
    const router = new host.Router();
    const sale = router.get('/sale/{id}', { name: 'sale' }, () => 'old');
    router.get('/other', () => 'other');
    const { http } = await serve(host, router);
    await http.get('/sale/1').expect(200, 'old');

    router.remove(sale);
    await http.get('/sale/1').expect(404);
    await http.get('/other').expect(200);
    assert.deepEqual(
      router.list().map(({ pattern }) => pattern),
      ['/other'],
    );
    assert.throws(() => router.uri('sale', { id: 1 }), { code: 'E_UNKNOWN_ROUTE' });
    assert.throws(() => router.uri(sale, { id: 1 }), { code: 'E_UNKNOWN_ROUTE' });

    router.get('/sale/{code}', { name: 'sale' }, () => 'new');
    await http.get(router.uri('sale', { code: 1 })).expect(200, 'new');
  });

  it('does not hand the cached pages of a route, or of a mounted router, to its successor', async () => {
    const router = new host.Router();
    const { http } = await serve(host, router);
    for (const edition of ['first', 'second', 'third']) {
      let renders = 0;
      const plugin = new Router();
      plugin.get('/report', { cache: '10m' }, () => `${edition} ${++renders}`);
      const own = router.get('/report', { cache: '10m' }, () => edition);
      router.mount('/plugin', plugin);
      await http.get('/report').expect(200, edition);
      await http.get('/plugin/report').expect(200, `${edition} 1`);
      await http.get('/plugin/report').expect(200, `${edition} 1`);
      router.remove(own).remove(plugin);
    }
  });

  it('leaves the other methods of the path, and drops the removed one from Allow', async () => {
    const router = new host.Router();
    let update;
    router.group({ prefix: '/a' }, (group) => {
      group.get('/b', () => 'read');
      update = group.put('/b', () => 'written');
    });
    const { http } = await serve(host, router.remove(update));
    await http.put('/a/b').expect(405).expect('allow', 'GET, HEAD, OPTIONS');
  });

  it('unmounts a router from every mount, with its error handlers, and follows it no longer', async () => {
    const [router, other, plugin] = [new host.Router(), new Router(), new Router()];
    plugin.onError(() => 'from the plugin').get('/status', { name: 'status' }, () => 'up');
    other.mount('/kept', plugin);
    router.mount('/a', plugin, { name: 'a.' }).group({ prefix: '/b' }, (group) => group.mount('/c', plugin));
    const { http } = await serve(host, router);
    await http.get('/a/nowhere').expect(404, 'from the plugin');

    router.remove(plugin);
    plugin.get('/later', () => 'later');
    for (const path of ['/a/status', '/b/c/status', '/a/later']) await http.get(path).expect(404);
    assert.notEqual((await http.get('/a/nowhere')).text, 'from the plugin');
    assert.deepEqual(router.list(), []);
    assert.deepEqual(
      other.list().map(({ pattern }) => pattern),
      ['/kept/status', '/kept/later'],
    );

    router.mount('/a', plugin, { name: 'a.' });
    await http.get(router.uri('a.status')).expect(200, 'up');
  });

  it('lets a running request finish, with its links and its deferred task', async () => {
    const [router, plugin] = [new host.Router(), new Router()];
    const { pass, reached, open } = gate();
    const done: string[] = [];
    plugin.get('/next', { name: 'next' }, () => 'next');
    const slow = plugin.get('/slow', async (request) => {
      await pass();
      request.defer(() => done.push('task'));
      return [request.uri('next'), request.uri(slow), request.isCurrent(slow)];
    });
    const { http } = await serve(host, router.mount('/p', plugin, { name: 'p.' }));
    const running = http.get('/p/slow').then(({ body }) => body);
    await reached;
    router.remove(plugin);
    await http.get('/p/next').expect(404);
    open();
    assert.deepEqual(await running, ['/p/next', '/p/slow', true]);
    await router.drain();
    assert.deepEqual(done, ['task']);
  });
});

describe('router.remove', () => {
  it('removes a route from every router that mounts its own', () => {
    const [outer, middle, inner] = [new Router(), new Router(), new Router()];
    const route = inner.get('/x', () => 'x');
    outer.mount('/1', middle.mount('/m', inner)).mount('/2', inner);
    inner.remove(route);
    assert.deepEqual([outer.list(), middle.list(), inner.list()], [[], [], []]);
    assert.deepEqual(new Router().mount('/', outer).list(), []);
  });

  it("takes a controller's route from match(), and forgets its method", () => {
    class Pages {
      @Get('/about') about() {
        return 'about';
      }
    }
    const router = new Router().controller(Pages);
    router.remove(router.match('GET', '/about')!.route);
    assert.throws(() => router.uri([Pages, 'about']), { code: 'E_UNKNOWN_ROUTE' });
    assert.equal(router.controller(Pages).uri(Pages), '/about');
  });

  it('unmounts a Flow table with its router', async () => {
    class PageController {
      indexAction() {
        return 'page';
      }
    }
    const [router, pages] = [new Router(), new Router()];
    const routes = [
      { uriPattern: 'page', defaults: { '@package': 'Site', '@controller': 'Page', '@action': 'index' } },
    ];
    await flow(pages, { routes, controllers: [PageController] });
    router.mount('/site', pages);
    assert.equal((await router.dispatch({ url: '/site/page' })).status, 200);
    assert.equal((await router.remove(pages).dispatch({ url: '/site/page' })).status, 404);

    let route;
    pages.use((request, next) => ((route = request.route), next()));
    await pages.dispatch({ url: '/page' });
    assert.throws(() => pages.remove(route), { code: 'E_CANNOT_REMOVE', message: /Flow table/ });
  });

  it('names the mistake when the target is not there', () => {
    const router = new Router();
    const route = router.get('/x', () => 'x');
    assert.throws(() => new Router().remove(route), { code: 'E_UNKNOWN_ROUTE', message: /\/x is not declared here/ });
    assert.throws(() => router.remove(route).remove(route), { message: /removed already.*remove\.test\.ts/s });
    assert.throws(() => router.remove(new Router()), { message: /not mounted/ });
    assert.throws(() => router.remove(router), { message: /not mounted/ });
    assert.throws(() => router.remove('x' as never), { message: /takes a route or a mounted router, not "x"/ });
  });

  it('does not take a group for a mounted router', () => {
    const router = new Router();
    let inner;
    router.group({}, (outer) => {
      outer.group({}, (group) => (inner = group).get('/a', () => 'a'));
      outer.get('/b', () => 'b');
    });
    assert.throws(() => router.remove(inner), { message: /not mounted/ });
    assert.equal(router.list().length, 2);
  });
});
