import assert from 'node:assert/strict';
import { Get, Router, routeDecorator, WithMiddleware } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { bothways, handler, json } from '../cli/support.js';
import { captureWarnings } from '../support/warnings.js';

/** Each finding of `bothways check` as its code and the indexes of its routes. */
async function findings(router): Promise<string[]> {
  return (await json(router, 'check')).findings.map(({ code, routes }) =>
    [code, ...routes.map(({ index }) => index)].join(' '),
  );
}

describe('a colon inside a segment', () => {
  const cases = [
    ['/api/v:version', '/api/v{version}', '/api/v\\:version'],
    ['/@:name', '/@{name}', '/@\\:name'],
    ['/report.:ext', '/report.{ext}', '/report.\\:ext'],
    ['/jobs:cancel/all', '/jobs{cancel}/all', '/jobs\\:cancel/all'],
  ] as const;
  for (const [pattern, asParameter, asText] of cases) {
    it(`stays text in ${pattern}, with a warning and a finding that show both spellings`, async () => {
      const seen = captureWarnings();
      const router = new Router();
      router.get(pattern, handler);
      assert.deepEqual(router.match('GET', pattern)?.params, {});
      assert.deepEqual(
        seen.map(({ code }) => code),
        ['BOTHWAYS_COLON_TEXT'],
      );
      const { stdout, code } = await bothways(router, 'check');
      assert.equal(code, 0);
      for (const text of [seen[0]!.message, stdout]) {
        assert.ok(text.includes(asParameter) && text.includes(asText), text);
        assert.match(text, /warnings\.test\.ts:\d+/);
      }
      assert.deepEqual(await findings(router), ['colon-text 1']);
      assert.equal((await bothways(router, 'check --strict')).code, 1);

      for (const corrected of [asParameter, asText]) new Router().get(corrected, handler);
      assert.equal(seen.length, 1);
    });
  }

  it('gives no warning where it is a parameter, or where no name follows it', () => {
    const seen = captureWarnings();
    for (const pattern of ['/:id', '/:from-:to', '/12:30', '/{a}:{b}', '/{id:int}']) new Router().get(pattern, handler);
    assert.deepEqual(seen, []);
  });

  it('is reported in prefixes and hooks too, once, also for a router that is mounted twice', async () => {
    const seen = captureWarnings();
    const inner = new Router({ prefix: '/r:a' });
    inner.group({ prefix: '/g:b' }, (group) => group.get('/', handler));
    for (const method of ['GET', 'POST']) inner.before(method, '/h:c', () => false);
    const router = new Router().mount('/one', inner).mount('/two', inner);
    assert.equal(seen.length, 3);
    assert.deepEqual(await findings(router), ['colon-text', 'colon-text', 'colon-text']);
    assert.match((await bothways(router, 'check')).stdout, /Declared at test.routing.warnings\.test\.ts:\d+/);
  });
});

describe('a decorated method on a route that is declared by hand', () => {
  const Role = routeDecorator((route) => ({ ...route, meta: { ...route.meta, role: 'admin' } }));
  class Jobs {
    @Role @Get('/purge', { when: 'cli', meta: { openapi: false } }) purge() {}
  }

  it('warns of the restrictions that the route lacks', async () => {
    const seen = captureWarnings();
    const router = new Router();
    router.get('/purge', [Jobs, 'purge']);
    assert.equal(seen[0]!.code, 'BOTHWAYS_DECORATOR_OPTION');
    assert.match(seen[0]!.message, /purge\(\).*: when, meta\.role\. .*warnings\.test\.ts:\d+/);
    assert.deepEqual(await findings(router), ['decorator-option 1']);
  });

  it('warns of a guard that is undefined, and lets nobody in', async () => {
    const seen = captureWarnings();
    @WithMiddleware(undefined as never)
    class Account {
      get() {}
    }
    const router = new Router();
    router.map('/', new Account());
    assert.equal(seen[0]!.code, 'BOTHWAYS_INVALID_GUARD');
    assert.deepEqual(await findings(router), ['invalid-guard 1']);
    await assert.rejects(router.dispatch({ url: '/' }), { code: 'E_INVALID_OPTION', message: /circular import/ });
  });

  it('does not warn if the route or its group sets them', () => {
    const seen = captureWarnings();
    const router = new Router().controller(Jobs);
    router.group({ when: 'cli' }, (group) => group.get('/again', { meta: { role: 'root' } }, [Jobs, 'purge']));
    assert.deepEqual(seen, []);
  });
});

describe('a guard that was moved from app.all to any', () => {
  const guard = (_request, next) => next();
  const styles = {
    'wrapped for Express': [fromExpress((_req, _res, next) => next())],
    'wrapped for Koa': [fromKoa((_ctx, next) => next())],
    'as the handler': [guard],
    'before a handler': [guard, handler],
  };
  for (const [style, args] of Object.entries(styles)) {
    it(`is found by check ${style}, with a request that skips it`, async () => {
      const router = new Router();
      router.any('/admin/*', ...(args as [never]));
      router.get('/admin/users', handler);
      router.post('/admin/users/{id:int}', handler);
      router.get('/about', handler);
      assert.deepEqual(await findings(router), ['skipped-guard 1 2 3']);
      assert.match((await bothways(router, 'check')).stdout, /GET \/admin\/users goes straight to #2/);
    });
  }

  it('is not reported for a fallback, or for routes that run the guard themselves', async () => {
    const router = new Router();
    router.any(
      '/docs/*',
      fromExpress((_req, res) => res.end()),
    );
    router.any('/blog/*', handler);
    router.get('/blog/index', handler);
    router.get('/docs/index', handler);
    router.any('/admin/*', guard, handler);
    router.get('/admin/users', guard, handler);
    router.any('/{*rest}', styles['wrapped for Express'][0]!);
    assert.deepEqual(await findings(router), []);
  });
});
