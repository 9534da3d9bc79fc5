import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { routerOf } from '../support/routes.js';

const winner = (patterns, path) => routerOf(patterns).match('GET', path)?.route.pattern;

describe('precedence', () => {
  it('goes text, mixed, constrained, plain, wildcard, RegExp, in whatever order they were declared', () => {
    const ranked = ['/a/1.2', '/a/{x}.{y}', '/a/{x:version}', '/a/{x}', '/a/{x:.+}', '/a/{*x}', /^\/a/];
    for (let best = 0; best < ranked.length; best++) {
      const rest = ranked.slice(best);
      assert.equal(winner(rest, '/a/1.2'), String(rest[0]));
      assert.equal(winner(rest.toReversed(), '/a/1.2'), String(rest[0]));
    }
  });

  it('lets the earliest segment that differs decide', () => {
    assert.equal(winner(['/{a}/b/c', '/a/{b}/{c}'], '/a/b/c'), '/a/{b}/{c}');
    assert.equal(winner(['/{a:int}/{b}', '/{a:\\d+}/b'], '/1/b'), '/{a:\\d+}/b');
    assert.equal(winner(['/{*a}', '/{*a}/{b}', '/{*a}/edit'], '/x/y/edit'), '/{*a}/edit');
  });

  it('gives a tie to the first declared', () => {
    assert.equal(winner(['/{a:int}', '/{a:\\d+}'], '/1'), '/{a:int}');
    assert.equal(winner(['/{a:\\d+}', '/{a:int}'], '/1'), '/{a:\\d+}');
  });

  it('backs out of a dead end and of a failed constraint', () => {
    assert.equal(winner(['/a/b/c', '/a/{x}/d'], '/a/b/d'), '/a/{x}/d');
    assert.equal(winner(['/user/new', '/user/{name}'], '/user/newton'), '/user/{name}');
    assert.equal(winner(['/{a:int}/x', '/{a:alpha}/y', '/{a}/x'], '/b/x'), '/{a}/x');
  });

  it('prefers a route with a host, a scheme or a kind to one without, on the same path only', () => {
    const router = new Router();
    const routes = {
      none: {},
      tenant: { host: '{tenant}.example.com' },
      www: { host: 'www.example.com' },
      https: { scheme: 'https' },
      ajax: { when: 'ajax' },
    } as const;
    for (const [name, options] of Object.entries(routes)) router.get('/{page}', { name, ...options }, () => '');
    router.get('/about', { name: 'about' }, () => '');
    const nameFor = (options, path = '/x') => router.match('GET', path, options)!.route.name;

    assert.equal(nameFor(undefined), 'none');
    assert.equal(nameFor({ host: 'WWW.Example.com.:8080' }), 'www');
    assert.equal(nameFor({ host: 'a.b.example.com' }), 'none');
    assert.equal(nameFor({ host: 'evil/.example.com' }), 'none');
    assert.equal(nameFor({ scheme: 'https' }), 'https');
    assert.equal(nameFor({ when: 'ajax' }), 'ajax');
    assert.equal(nameFor({ host: 'acme.example.com' }, '/about'), 'about');
    assert.deepEqual(router.match('GET', '/x', { host: 'acme.example.com' })!.params, { tenant: 'acme', page: 'x' });
  });

  it('serves HEAD by HEAD, then GET, then ANY, and any other method by its own route, then ANY', () => {
    const router = new Router();
    router.any('/a', { name: 'any' }, () => '');
    router.get('/a', { name: 'get' }, () => '');
    const nameFor = (method) => router.match(method, '/a')!.route.name;
    assert.deepEqual(['GET', 'HEAD', 'POST', 'PROPFIND'].map(nameFor), ['get', 'get', 'any', 'any']);
    router.head('/a', { name: 'head' }, () => '');
    assert.equal(nameFor('HEAD'), 'head');
  });
});
