import assert from 'node:assert/strict';
import { HttpError, Router, respond, view } from 'bothways';
import fc from 'fast-check';
import { logging, SEED } from '../support/routes.js';

const bodyOf = async (router, url: string) => (await router.dispatch({ url })).body;

describe('groups', () => {
  it('nest their prefixes, names and options', async () => {
    const router = new Router({ prefix: '/v1/' });
    router.group(
      { prefix: '/{org}', name: 'org.', defaults: { a: 1 }, bind: { org: (id: string) => `<${id}>` } },
      (org) => {
        org.group({ prefix: '/teams/', name: 'teams.', defaults: { b: 2 } }, (teams) => {
          teams.get('/', { name: 'list' }, (request) => request.params);
        });
      },
    );
    assert.equal(router.uri('org.teams.list', { org: 'x' }), '/v1/x/teams');
    assert.deepEqual(await bodyOf(router, '/v1/x/teams'), { org: '<x>', a: 1, b: 2 });
  });

  it('leave excluded segments to others', () => {
    const router = new Router();
    router.group({ prefix: '/site', exclude: ['api', '/admin/'] }, (site) => site.get('/{*page}', () => ''));
    const matches = (path) => router.match('GET', `/site${path}`) !== null;
    assert.deepEqual(['/api', '/api/', '/api/x', '/admin/x', '/apiary', '/x/api'].map(matches), [
      false,
      false,
      false,
      false,
      true,
      true,
    ]);
  });

  it('put a RegExp route below their prefix', () => {
    const router = new Router();
    router.group({ prefix: '/{lang}' }, (group) => group.get(/^\/(\d+)$/, () => ''));
    assert.deepEqual(router.match('GET', '/en/12')!.params, { lang: 'en', 0: '12' });
    assert.equal(router.match('GET', '/12'), null);
  });

  it('never run a handler without its guard, however the path and the method are spelt', async () => {
    const router = new Router({ caseSensitive: false, methodOverride: true });
    let guarded = false;
    let ran = 0;
    const guard = (_request, next) => {
      guarded = true;
      return next();
    };
    const secret = () => {
      assert.ok(guarded);
      return ++ran;
    };
    router.group({ prefix: '/admin', middleware: [guard] }, (admin) => {
      admin.get('/{?page}', secret);
      admin.delete('/users/{id}', secret);
      admin.any('/files/{*path}', secret);
    });
    router.get('/{*rest}', () => 'public');
    const piece = fc.constantFrom(
      '/admin',
      '/ADMIN',
      '/%61dmin',
      '/',
      '/users',
      '/files',
      '/..',
      '/1',
      '%2F',
      ';',
      '?',
    );
    const method = fc.constantFrom('GET', 'HEAD', 'POST', 'DELETE', 'OPTIONS');
    const headers = fc.constantFrom<Record<string, string>>(
      {},
      { 'x-http-method-override': 'DELETE' },
      { 'access-control-request-method': 'GET' },
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece, { minLength: 1, maxLength: 4 }), method, headers, async (pieces, verb, sent) => {
        guarded = false;
        await router.dispatch({ method: verb, url: pieces.join(''), headers: sent });
      }),
      { seed: SEED, numRuns: 2000 },
    );
    assert.ok(ran > 50, `the handlers ran only ${ran} times`);
  });
});

describe('router.mount', () => {
  it('includes what the other router has and what it gets later, and leaves it unchanged', async () => {
    const [app, blog, log] = [new Router(), new Router({ prefix: '/posts' }), [] as string[]];
    app.use(logging(log, 'app')).mount('/blog', blog, { middleware: [logging(log, 'mount')] });
    const show = blog.get('/{id}', (request) => request.params.id);
    assert.equal(await bodyOf(app, '/blog/posts/1'), '1');

    blog.use(logging(log, 'blog')).before('GET', '/secret', () => respond(403, 'hook'));
    blog.onError(() => 'handled').process((response) => response.header('x-blog', 1));
    log.length = 0;
    assert.equal(await bodyOf(app, '/blog/posts/secret'), 'hook');
    assert.deepEqual(log, ['app', 'mount', 'blog']);
    assert.equal(await bodyOf(app, '/blog/posts/1/missing'), 'handled');
    assert.equal((await app.dispatch({ url: '/blog/posts/1' })).headers['x-blog'], '1');
    assert.equal((await app.dispatch({ url: '/elsewhere' })).headers['x-blog'], undefined);

    log.length = 0;
    assert.equal(await bodyOf(blog, '/posts/2'), '2');
    assert.deepEqual(log, ['blog']);
    assert.deepEqual([app.uri(show, { id: 1 }), blog.uri(show, { id: 1 })], ['/blog/posts/1', '/posts/1']);
  });

  it("keeps the other router's middleware and error handlers off the routes around it", async () => {
    const [app, inner, log] = [new Router(), new Router(), [] as string[]];
    inner.use(logging(log, 'inner')).onError(() => 'inner');
    app.mount('/', inner).get('/own', () => Promise.reject(new HttpError(410)));
    assert.equal((await bodyOf(app, '/own')).status, 410);
    assert.deepEqual(log, []);
  });

  it("renders a mounted router's error page for an unmatched path with its own views", async () => {
    const site = new Router({ views: (name) => `<h1>${name}</h1>` }).onError(() => view('missing'));
    const { status, body } = await new Router().mount('/', site).dispatch({ url: '/nowhere' });
    assert.deepEqual([status, body], [404, '<h1>missing</h1>']);
  });

  it('takes one router twice, and links within each mount stay in it', async () => {
    const [app, api] = [new Router(), new Router()];
    const list = api.get('/users', { name: 'users' }, () => '');
    api.get('/', (request) => [
      request.uri(list),
      request.uri('users'),
      request.uri('v1.users'),
      request.isCurrent(request.route),
    ]);
    app.mount('/v1', api, { name: 'v1.' }).mount('/v2', api, { name: 'v2.' });
    assert.deepEqual(await bodyOf(app, '/v2'), ['/v2/users', '/v2/users', '/v1/users', true]);
    assert.deepEqual(await bodyOf(app, '/v1'), ['/v1/users', '/v1/users', '/v1/users', true]);
    assert.throws(() => app.uri(list), { code: 'E_AMBIGUOUS_ROUTE' });
  });

  it('adds nothing if a route clashes, be it at the mount or later', () => {
    const [app, inner] = [new Router(), new Router()];
    app.get('/a/taken', () => '');
    inner.get('/free', { name: 'free' }, () => '');
    app.mount('/a', inner);
    assert.throws(() => inner.get('/taken', () => ''), { code: 'E_DUPLICATE_ROUTE' });
    assert.throws(() => app.mount('/b', inner), { code: 'E_DUPLICATE_NAME' });
    assert.throws(() => inner.mount('/up', app), { code: 'E_MOUNT_CYCLE' });
    assert.deepEqual([app.list().length, inner.list().length], [2, 1]);
  });
});
