import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { Router } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { onEveryHost, serve } from '../../support/hosts.js';

onEveryHost('A Fat-Free reroute', (host) => {
  it('leads to a path of its own router, wherever that is mounted', async () => {
    const [outer, inner] = [new host.Router(), new Router()];
    const [ofOuter, f3] = [fatFree(outer), fatFree(inner)];
    f3.redirect('GET /a', '/new');
    f3.route('GET /b', () => f3.reroute('/new'));
    f3.route('GET /c', (request) => f3.reroute('/new', request));
    f3.route('GET /d', () => 'secret');
    outer.mount('/sub', inner).before('GET', '/sub/d', () => ofOuter.reroute('/login'));
    outer.onError(() => ofOuter.reroute('/lost'));
    const { http } = await serve(host, outer);
    for (const path of ['a', 'b', 'c']) await http.get(`/sub/${path}`).expect('Location', '/sub/new');
    await http.get('/sub/d').expect('Location', '/login');
    await http.get('/nowhere').expect('Location', '/lost');
  });

  it('stops the request if beforeRoute forgets to return it, and no other request', async () => {
    const router = new host.Router();
    const f3 = fatFree(router, {
      classes: {
        Page: class {
          async beforeRoute(request) {
            if (!request.hasQuery('user')) f3.reroute('/login');
            await setImmediate();
          }
          get() {
            return 'secret';
          }
        },
      },
    });
    f3.route('GET /fixed', 'Page->get');
    f3.route('GET /call/@a', 'Page->@a');
    f3.map('/map', 'Page');
    f3.map('/map/@c', '@c');
    const { http } = await serve(host, router);
    await Promise.all(
      ['/fixed', '/call/get', '/map', '/map/page'].flatMap((path) => [
        http.get(path).expect(302).expect('Location', '/login'),
        http.get(`${path}?user`).expect(200, 'secret'),
      ]),
    );
  });

  it('is an error if a handler goes on after it', async () => {
    const router = new host.Router();
    const f3 = fatFree(router);
    f3.route('GET /dropped', () => {
      f3.reroute('/login');
      return 'secret';
    });
    f3.route('GET /returned', async () => f3.reroute('/login').header('X-Why', 'guest'));
    router.get('/native', () => f3.reroute('/login'));
    f3.route('GET /nested', async () => (await f3.mock('GET /native')).headers.location);
    const { http, errors } = await serve(host, router);
    await http.get('/dropped').expect(500);
    assert.match(errors[0].message, /Write return f3\.reroute/);
    await http.get('/returned').expect(302).expect('X-Why', 'guest');
    await http.get('/nested').expect(200, '/login');
  });
});

describe('a Fat-Free reroute', () => {
  it("is 404 for a client's value that the target cannot take, and 500 for a missing one", async () => {
    const router = new Router();
    const f3 = fatFree(router);
    f3.route('GET @beer: /beer/@country', () => 'beer');
    f3.route('GET /ale/@country', () => f3.reroute('@beer'));
    f3.route('GET /pils/@country', (request) => f3.reroute('@beer', request));
    f3.route('GET /none', () => f3.reroute('@beer'));
    router.onError((error) => (error.code === 'E_URI_VALUE' ? 'missing' : undefined));
    for (const url of ['/ale/%2e%2e', '/pils/%2e%2e']) assert.equal((await router.dispatch({ url })).status, 404);
    const { status, body } = await router.dispatch({ url: '/none' });
    assert.deepEqual([status, body], [500, 'missing']);
  });
});
