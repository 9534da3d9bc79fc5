import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import cors from '@koa/cors';
import etag from '@koa/etag';
import KoaRouter from '@koa/router';
import { HttpError, ok, redirect, respond, view } from 'bothways';
import { fromKoa, Router } from 'bothways/koa';
import compress from 'koa-compress';
import conditional from 'koa-conditional-get';
import mount from 'koa-mount';
import { koaHosts, listen, onEveryHost, serve } from '../support/hosts.js';
import { SECRET } from '../support/routes.js';

const LONG = 'compress me '.repeat(500);
const PREFLIGHT = { Origin: 'https://other.test', 'Access-Control-Request-Method': 'PUT' };
const deny = () => Promise.reject(new HttpError(401));

function koaRoutes(declare) {
  const router = new KoaRouter();
  declare(router);
  return (app) => app.use(router.routes());
}

onEveryHost(
  'in a Koa app',
  (host) => {
    it('lives between @koa/router routes, which win over its 405, OPTIONS and onError', async () => {
      const router = new Router().onError(() => 'ours');
      router.get('/shared', () => 'ours');
      const { http } = await serve(host, router, {
        before: koaRoutes((early) => early.get('/early', (ctx) => (ctx.body = 'early'))),
        after: koaRoutes((late) => {
          late.post('/shared', async (ctx) => (ctx.body = `late ${await text(ctx.req)}`));
          late.options('/shared', (ctx) => (ctx.body = 'late options'));
          late.get('/gone', (ctx) => (ctx.status = 404));
        }),
      });
      await http.get('/early').expect('early');
      await http.get('/shared').expect('ours');
      await http.post('/shared').type('form').send('_method=PUT').expect('late _method=PUT');
      await http.options('/shared').expect('late options');
      await http.get('/gone').expect(404, 'Not Found');
      await http.put('/shared').expect(405, 'ours');
      await http.get('/missing').expect(404, 'ours');
    });

    it("does not let a second router's 404 hide its 405, and can answer ahead of a catch-all", async () => {
      const [first, second] = [new Router(), new Router().onError(() => 'second')];
      first.get('/a', () => '');
      await (await serve(host, first, { after: (app) => app.use(second.middleware()) })).http.post('/a').expect(405);
      const { http } = await serve(host, first, {
        after: (app) => app.use(first.fallback()).use((ctx) => (ctx.body = 'catch-all')),
      });
      await http.post('/a').expect(405);
      await http.get('/b').expect('catch-all');
    });

    it('shows the middleware around it the route, the state and the response, which they can change', async () => {
      const router = new Router();
      router.get('/a/{id:int}', { name: 'a' }, (request) =>
        respond(201, { user: request.state.user }).header('X-A', '1').header('Vary', 'B').cookie('ours', '1'),
      );
      const around = async (ctx, next) => {
        ctx.state.user = 'ann';
        ctx.cookies.set('theirs', '1');
        ctx.vary('A');
        await next();
        ctx.body = {
          ...ctx.body,
          seen: [ctx.status, ctx.response.get('X-A'), ctx.params, ctx._matchedRoute, ctx._matchedRouteName],
        };
        ctx.status = 202;
      };
      const { http } = await serve(host, router, { before: (app) => app.use(around) });
      const response = await http
        .get('/a/1')
        .expect(202, { user: 'ann', seen: [201, '1', { id: 1 }, '/a/{id:int}', 'a'] })
        .expect('Vary', 'A, B');
      assert.deepEqual(
        response.get('Set-Cookie')!.map((cookie) => cookie.split('=')[0]),
        ['theirs', 'ours'],
      );
    });

    it('keeps its cookies when middleware around it throws', async () => {
      const router = new Router();
      router.get('/', () => ok('').cookie('ours', '1'));
      const before = (app) => app.use((_ctx, next) => next().then(() => Promise.reject(new Error('late'))));
      await (await serve(host, router, { before })).http
        .get('/')
        .expect(500)
        .expect('Set-Cookie', /^ours=1/);
    });

    it('works inside CORS, compression, ETag and error middleware', async () => {
      const router = new Router();
      router.get('/long', () => LONG);
      router.get('/stream', () => ok(Readable.from([LONG])).contentType('txt'));
      router.put('/boom', () => Promise.reject(new Error('boom')));
      const rescue = (ctx, next) => next().catch((error) => Object.assign(ctx, { status: 502, body: error.message }));
      const { http } = await serve(host, router, {
        before: (app) => app.use(cors()).use(rescue).use(compress()).use(conditional()).use(etag()),
      });
      const { headers } = await http
        .get('/long')
        .set('Origin', 'https://other.test')
        .expect(LONG)
        .expect('Content-Encoding', 'gzip')
        .expect('Access-Control-Allow-Origin', '*');
      await http.get('/long').set('If-None-Match', headers.etag!).expect(304);
      await http.get('/stream').expect(LONG).expect('Content-Encoding', 'gzip');
      await http.options('/boom').set(PREFLIGHT).expect(204).expect('Access-Control-Allow-Origin', '*');
      await http.put('/boom').expect(502, 'boom');
    });

    it('runs CORS, compression and error middleware on one route, through fromKoa', async () => {
      const router = new Router();
      const rescue = fromKoa((ctx, next) =>
        next().catch((error) => Object.assign(ctx, { status: 502, body: error.message })),
      );
      router.get('/long', fromKoa(compress()), () => ok(LONG).cookie('a', 'b'));
      router.get('/short', fromKoa(compress()), () => null);
      router.put('/guarded', deny, fromKoa(cors()), () => '');
      router.get('/refused', fromKoa(cors()), deny, () => '');
      router.get('/boom', rescue, () => Promise.reject(new Error('boom')));
      const { http } = await serve(host, router);
      assert.equal(
        (await http.get('/long').expect(LONG).expect('Content-Encoding', 'gzip')).get('Set-Cookie')!.length,
        1,
      );
      await http.get('/short').expect('null').expect('Content-Type', /json/);
      await http.options('/guarded').set(PREFLIGHT).expect(204).expect('Access-Control-Allow-Origin', '*');
      await http
        .get('/refused')
        .set('Origin', 'https://other.test')
        .expect(401)
        .expect('Access-Control-Allow-Origin', '*');
      await http.get('/boom').expect(502, 'boom');
    });

    it('gives a Koa handler the bound values and our request, and our middleware its response', async () => {
      const router = new Router();
      router.use(async (_request, next) => {
        const response = await next();
        return response.header('X-Seen', `${response.status} ${String(response.headers['content-type'])}`);
      });
      router.use(fromKoa((ctx, next) => ((ctx.state.raw = ctx.params.id), next())));
      router.get(
        '/a/{id}',
        { name: 'a', bind: { id: Number } },
        fromKoa((ctx) => (ctx.body = [ctx.state.raw, ctx.params.id, ctx.routing.uri('a', { id: 2 })])),
      );
      router.get(
        '/status',
        fromKoa((ctx) => (ctx.status = 403)),
      );
      router.get(
        '/redirect',
        fromKoa((ctx) => ctx.redirect('/a/1')),
      );
      router.get(
        '/stream',
        fromKoa((ctx) => Object.assign(ctx, { type: 'txt', body: Readable.from(['a', 'b']) })),
      );
      router.get(
        '/nothing',
        fromKoa(() => {}),
      );
      router.get(
        '/on',
        fromKoa((_ctx, next) => next()),
      );
      const { http } = await serve(host, router, {
        after: koaRoutes((late) => late.get('/on', (ctx) => (ctx.body = 'late'))),
      });
      await http.get('/a/1').expect(['1', 1, '/a/2']).expect('X-Seen', '200 application/json; charset=utf-8');
      await http.get('/status').expect(403, 'Forbidden');
      await http.get('/redirect').expect(302).expect('Location', '/a/1');
      await http.get('/stream').expect('ab');
      await http.get('/nothing').expect(404);
      await http.get('/on').expect('late');
    });

    it('lets our middleware add headers to, or replace, a response that a Koa handler writes by itself', async () => {
      const router = new Router();
      router.use(async (request, next) => {
        const response = await next();
        return request.query.replace ? redirect('/elsewhere') : response.header('X-Added', '1');
      });
      router.get(
        '/',
        fromKoa((ctx) => {
          ctx.respond = false;
          setImmediate(() => ctx.res.writeHead(201, { 'Content-Type': 'text/csv' }).end('own'));
        }),
      );
      const { http } = await serve(host, router);
      await http.get('/').expect(201, 'own').expect('X-Added', '1').expect('Content-Type', 'text/csv');
      await http.get('/?replace=1').expect(302, '').expect('Location', '/elsewhere');
    });

    it('removes wrapped middleware by the native function, and names one that does not wait', async () => {
      const router = new Router();
      const closed = (ctx) => (ctx.status = 403);
      router.use(fromKoa(closed));
      router.get(
        '/',
        { without: [fromKoa(closed)] },
        fromKoa(function hasty(_ctx, next) {
          void next();
        }),
        () => new Promise<string>((resolve) => setImmediate(resolve, '')),
      );
      const { http, errors } = await serve(host, router);
      await http.get('/').expect(500);
      assert.match(errors[0]!.message, /hasty did not wait/);
      await assert.rejects(router.dispatch({ url: '/' }), { code: 'E_WRONG_HOST' });
    });

    it('builds links, redirects and signatures on the path of nested koa-mounts', async () => {
      const router = new Router({ secret: SECRET });
      const secret = router.get('/secret', { signed: true }, () => 'in');
      router.get('/', (request) => request.signedUri(secret));
      router.redirect('/old', '/secret');
      const inner = new host.framework().use(mount('/b', router.middleware()));
      const { http } = await listen(new host.framework().use(mount('/a', inner)).use(router.middleware()).callback());
      const link = (await http.get('/a/b').expect(/^\/a\/b\/secret\?signature=/)).text;
      await http.get(link).expect('in');
      await http.get(link.replace('/a/b', '')).expect(403);
      await http.get('/a/b/old').expect('Location', '/a/b/secret');
      await http.post('/a/b/secret').expect(405);
      assert.throws(() => router.signedUri(secret), { code: 'E_NO_BASE_URL', message: /mounted at \/a\/b.*baseUrl/ });
    });

    it('renders a view with ctx.render, whether that returns the page or sets the body', async () => {
      const router = new Router();
      router.get('/', () => view('page', { n: 1 }));
      const engines = [
        (name, { n }) => `<p>${name} ${n}`,
        function (this: { body: string }, name, { n }) {
          this.body = `<p>${name} ${n}`;
        },
      ];
      for (const render of engines) {
        const { http } = await serve(host, router, { before: (app) => (app.context.render = render) });
        await http.get('/').expect('<p>page 1').expect('Content-Type', /html/);
      }
    });
  },
  koaHosts,
);
