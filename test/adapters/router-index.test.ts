import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, request as send } from 'node:http';
import { text } from 'node:stream/consumers';
import KoaRouter15 from '@koa/router';
import { Router as ForExpress } from 'bothways/express';
import { Router as ForKoa } from 'bothways/koa';
import express5 from 'express';
import express4 from 'express4';
import express418 from 'express418';
import fc from 'fast-check';
import Koa from 'koa';
import KoaRouter13 from 'koa-router13';
import KoaRouter14 from 'koa-router14';
import router22 from 'router22';
import { collectWarnings } from '../adoption/support.js';
import { afterTest, listen } from '../support/hosts.js';
import { applyEdit, tablesFor, unlessRefused } from './random-tables.js';

const SEED = Number(process.env.BOTHWAYS_SEED ?? 1);
const TABLES = Number(process.env.BOTHWAYS_RUNS ?? 12);

/** A small router is not indexed. With these routes each is large enough, unless edits take many layers away. */
function addFiller(router): void {
  for (let n = 0; n < 22; n++) router.get(`/filler/${n}`, () => {});
}

/** Builds a table as an Express router. Each layer that runs notes what it saw. */
function expressTable(Router, { options, layers }, trace: unknown[], routers: object[]) {
  const router = Router({ ...options, caseSensitive: options.sensitive });
  const id = routers.push(router);
  const handler = (name, action) => (req, res, next) => {
    trace.push([id, name, req.url, req.baseUrl, { ...req.params }, String(req.route?.path)]);
    if (action.rewrite) req.url = action.rewrite;
    // Only once in a request, because a layer that keeps moving itself ahead would never let it end.
    if (action.edit && !res.hasEdited) applyEdit(router, action.edit, handler('added', 'next'));
    res.hasEdited ||= action.edit;
    if (action === 'send') res.end('sent');
    else if (action === 'throw') throw new Error(`thrown by ${name}`);
    else if (action === 'later') setImmediate(() => next());
    else next(action === 'route' || action === 'router' ? action : undefined);
    trace.push([id, name, 'returned']);
  };
  for (const [name, { kind, path, action, table }] of layers.entries()) {
    if (name === layers.length % 3) addFiller(router);
    const run = table ? expressTable(Router, table, trace, routers) : handler(name, action);
    const rescue = (error, req, res, next) => (trace.push(error.message), run(req, res, next));
    unlessRefused(() => {
      if (kind === 'param') router.param('p', run);
      else if (kind === 'use' || kind === 'nest') router.use(path ?? '/', run);
      else if (kind === 'catch') router.use(path ?? '/', rescue);
      else router[kind](path, run);
    });
  }
  return Object.assign(router, { addedHandler: handler('added', 'next') });
}

function koaTable(Router, { options, layers }, trace: unknown[], routers: object[]) {
  const router = new Router({ ...options, exclusive: options.mergeParams && options.strict });
  const id = routers.push(router);
  const handler = (name, action) => (ctx, next) => {
    trace.push([
      id,
      name,
      ctx.url,
      { ...ctx.params },
      String(ctx._matchedRoute),
      ctx.matched.map(({ path }) => String(path)),
    ]);
    if (action.rewrite) ctx.url = action.rewrite;
    if (action.edit) applyEdit(router, action.edit, handler('added', 'next'));
    if (action === 'throw') throw new Error(`thrown by ${name}`);
    return action === 'send' ? (ctx.body = 'sent') : next();
  };
  for (const [name, { kind, path, action, table }] of layers.entries()) {
    if (name === layers.length % 3) addFiller(router);
    const run = table ? koaTable(Router, table, trace, routers).routes() : handler(name, action);
    unlessRefused(() => {
      if (kind === 'param') router.param('p', (_value, ctx, next) => run(ctx, next));
      else if (kind === 'use' || kind === 'nest' || kind === 'catch') router.use(...(path ? [path] : []), run);
      else router[kind](path, run);
    });
  }
  return Object.assign(router, { addedHandler: handler('added', 'next') });
}

const expressHost = (name: string, Router, syntax: 'old' | 'new') => ({
  name,
  syntax,
  create: () => Router(),
  method: 'handle',
  index: (router) => new ForExpress().adopt(router, { index: true }),
  build: (table, trace, routers) => expressTable(Router, table, trace, routers),
  listener: (router) => (req, res) =>
    router(req, res, (error) => res.writeHead(error ? 500 : 404).end(error?.message ?? req.url)),
});

const koaHost = (name: string, Router, syntax: 'old' | 'new') => ({
  name,
  syntax,
  create: () => new Router(),
  method: 'match',
  index: (router) => new ForKoa().adopt(router, { index: true }),
  build: (table, trace, routers) => koaTable(Router, table, trace, routers),
  // Twice, so that a rewritten URL is matched again.
  listener: (router) =>
    Object.assign(new Koa(), { silent: true })
      .use(router.routes())
      .use(router.routes())
      .use(router.allowedMethods())
      .callback(),
});

const hosts = [
  expressHost('Express 4.18', express418.Router, 'old'),
  expressHost('Express 4', express4.Router, 'old'),
  expressHost('router 2.2', router22, 'new'),
  expressHost('Express 5', express5.Router, 'new'),
  koaHost('@koa/router 13', KoaRouter13, 'old'),
  koaHost('@koa/router 14', KoaRouter14, 'new'),
  koaHost('@koa/router 15', KoaRouter15, 'new'),
];

for (const host of hosts) {
  describe(`an indexed router of ${host.name}`, () => {
    it('behaves as the plain one on random tables, while layers are added, removed and reordered', async function () {
      this.timeout(TABLES * 5000);
      const warned = collectWarnings();
      const agent = new Agent({ keepAlive: true });
      afterTest(() => agent.destroy());
      let current;
      const { port } = await listen((req, res) => current(req, res));
      let layersRun = 0;

      const observe = async ({ table, requests }, isIndexed: boolean) => {
        const [trace, routers]: [unknown[], never[]] = [[], []];
        current = host.listener(host.build(table, trace, routers));
        // Adopting the outermost router indexes those inside it.
        if (isIndexed) host.index(routers[0]);
        for (const { method, url, edit } of requests) {
          const edited = edit && routers[edit.to % 3 === 0 ? edit.at % routers.length : 0];
          if (edited) applyEdit(edited, edit, edited.addedHandler);
          const [response] = await once(send({ host: '127.0.0.1', port, method, path: url, agent }).end(), 'response');
          trace.push(`${method} ${url}: ${response.statusCode} ${response.headers.allow} ${await text(response)}`);
        }
        layersRun += trace.filter(Array.isArray).length;
        return trace;
      };
      const sameBehaviour = fc.asyncProperty(tablesFor(host.syntax), async (sample) =>
        assert.deepEqual(await observe(sample, true), await observe(sample, false)),
      );
      await fc.assert(sameBehaviour, { seed: SEED, numRuns: TABLES, endOnFailure: true });
      assert.ok(layersRun > TABLES * 20, `Only ${layersRun} layers ran.`);
      assert.ok(!warned.includes('BOTHWAYS_UNKNOWN_ROUTER'));
    });

    it('tries only the layers that could match, and leaves other routers and the prototype alone', async () => {
      const [indexed, plain] = [host.create(), host.create()];
      for (const router of [indexed, plain]) {
        for (let n = 0; n < 50; n++)
          router.get(`/shops/:shop/item${n}/:id`, (one, res) => res.end?.('') ?? (one.body = ''));
      }
      const before = [Object.keys(indexed), Object.getOwnPropertyDescriptors(Object.getPrototypeOf(indexed))];
      host.index(indexed);
      host.index(indexed);
      assert.deepEqual(
        [Object.keys(indexed), Object.getOwnPropertyDescriptors(Object.getPrototypeOf(indexed))],
        before,
      );

      const layerPrototype = Object.getPrototypeOf(indexed.stack[0]);
      const { match } = layerPrototype;
      let tried = 0;
      layerPrototype.match = function (path) {
        tried++;
        return match.call(this, path);
      };
      afterTest(() => (layerPrototype.match = match));
      await (await listen(host.listener(indexed))).http.get('/SHOPS/1/item49/2').expect(200);
      assert.equal(tried, 1);
      await (await listen(host.listener(plain))).http.get('/SHOPS/1/item49/2').expect(200);
      assert.equal(tried, 51);
    });

    it('serves a long stack of middleware and routes, and shows the same layers as before', async () => {
      const router = host.create();
      host.index(router);
      const isKoa = host.method === 'match';
      for (let n = 0; n < 500; n++) {
        router.use((...args) => args.at(-1)());
        router.get(`/thing${n}`, (one, res) => (isKoa ? (one.body = `${n}`) : res.end(`${n}`)));
      }
      const { stack } = router;
      const keysOf = (layer) => Reflect.ownKeys({ ...layer });
      assert.deepEqual(keysOf(stack[0]), keysOf(host.create().use(() => {}).stack[0]));
      await (await listen(host.listener(router))).http.get('/thing499').expect(200, '499');
      assert.equal(router.stack, stack);
    });

    it('warns about a shape that it does not know or an overridden method, and leaves the method alone', () => {
      const warned = collectWarnings();
      const [withOddLayer, subclassed, patched, frozen] = Array.from({ length: 4 }, host.create);
      withOddLayer.stack.push({ match: () => false, methods: [], handle() {}, path: '/' });
      const base = Object.getPrototypeOf(subclassed);
      function override(...args) {
        return base[host.method].apply(this, args);
      }
      Object.setPrototypeOf(subclassed, Object.create(base, { [host.method]: { value: override } }));
      patched[host.method] = override;
      // Every layer that `adopt` takes for one of @koa/router has a shape that the index knows.
      const routers = [subclassed, patched, Object.freeze(frozen), ...(host.method === 'handle' ? [withOddLayer] : [])];
      for (const router of routers) {
        const before = router[host.method];
        host.index(router);
        assert.equal(router[host.method], before);
      }
      assert.deepEqual(warned, Array(routers.length).fill('BOTHWAYS_UNKNOWN_ROUTER'));
    });

    it('warns if the host walks its stack in another way', () => {
      const warned = collectWarnings();
      const router = host.create();
      const scan = () => ({ path: [] });
      host.index(Object.setPrototypeOf(router, { [host.method]: scan }));
      assert.deepEqual([router[host.method], warned], [scan, ['BOTHWAYS_UNKNOWN_ROUTER']]);
    });
  });
}
