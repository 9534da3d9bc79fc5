import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import cors from '@koa/cors';
import { respond } from 'bothways';
import { fromKoa, Router } from 'bothways/koa';
import { memorySessions } from 'bothways/stores';
import { koaHosts, onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';
import { open } from '../support/wire.js';

const PREFLIGHT = { Origin: 'https://other.test', 'Access-Control-Request-Method': 'PUT' };

onEveryHost(
  'fromKoa',
  (host) => {
    it('keeps the length of a body, and a type that was set earlier', async () => {
      const router = new Router();
      router.get(
        '/',
        fromKoa((ctx) => (ctx.body = 'hello')),
      );
      const before = (app) => app.use((ctx, next) => ((ctx.type = 'csv'), next()));
      const { http } = await serve(host, router, { before });
      await http.get('/').expect('hello').expect('Content-Length', '5').expect('Content-Type', /csv/);
    });

    it('answers when middleware does not await next(), and reports what fails later', async () => {
      const [router, failing] = [new Router(), signal()];
      router.use(fromKoa((_ctx, next) => void next()));
      router.get('/ours', () => 'ours');
      router.get(
        '/native',
        fromKoa((ctx) => (ctx.body = 'native')),
      );
      router.get(
        '/slow',
        fromKoa(() => failing.promise.then(() => Promise.reject(new Error('late')))),
      );
      const { http, errors } = await serve(host, router);
      await http.get('/ours').expect(200, 'ours');
      await http.get('/native').expect(200, 'native');
      await http.get('/slow').expect(500);
      failing.resolve();
      await router.drain();
      await turn();
      assert.deepEqual(
        errors.map(({ code, message }) => code ?? message),
        ['E_NO_RESPONSE', 'late'],
      );
    });

    it('sends the answer of a timeout, native or ours, while the handler still runs', async () => {
      const router = new Router();
      const stuck = fromKoa(() => new Promise(() => {}));
      const timeout = fromKoa((ctx, next) => Promise.race([next(), turn().then(() => (ctx.status = 504))]));
      router.get('/native', timeout, stuck);
      router.get('/ours', (_request, next) => Promise.race([next(), turn(respond(504))]), stuck);
      const { http } = await serve(host, router);
      for (const path of ['/native', '/ours']) await http.get(path).expect(504);
    });

    it('flushes the headers with the session, and then delivers the body of the function or of the route', async () => {
      const router = new Router({ session: { store: memorySessions() } });
      const log: string[] = [];
      let seen = signal();
      const flush = (ctx) => ((ctx.status = 200), ctx.flushHeaders(), seen.promise);
      router.use(async (request, next) => ((await request.session()).set('a', 1), next()));
      router.use(fromKoa((_ctx, next) => next().then(() => log.push('outer'))));
      router.get(
        '/own',
        fromKoa((ctx) => flush(ctx).then(() => (log.push('inner'), (ctx.body = 'ab')))),
      );
      router.get(
        '/route',
        fromKoa((ctx, next) => flush(ctx).then(next)),
        () => (log.push('inner'), Readable.from(['a', 'b'])),
      );
      const { url } = await serve(host, router);
      for (const path of ['/own', '/route']) {
        seen = signal();
        const { headers, read } = await open(url + path);
        seen.resolve();
        assert.deepEqual([headers['set-cookie']?.length, await read(), log.splice(0)], [1, 'ab', ['inner', 'outer']]);
      }
    });

    it('sends the headers of an idle event stream', async () => {
      const router = new Router();
      router.get(
        '/',
        fromKoa((ctx) => Object.assign(ctx, { type: 'text/event-stream', body: new PassThrough() })),
      );
      assert.equal((await open((await serve(host, router)).url)).status, 200);
    });

    it('answers a body stream that fails before its first byte with one 500 and one report', async () => {
      const router = new Router();
      const broken = () =>
        new Readable({
          read() {
            this.destroy(new Error('unreadable'));
          },
        });
      router.get(
        '/',
        fromKoa((ctx) => (ctx.body = broken())),
      );
      const { http, errors } = await serve(host, router);
      await http.get('/').expect(500);
      assert.equal(errors.length, 1);
    });

    it('shows assigned params to the next wrapped code, with the values bound since', async () => {
      const router = new Router();
      const parse = (ctx, next) => ((ctx.params = { ...ctx.params, page: Number(ctx.params.page) }), next());
      const [first, show] = [parse, (ctx) => (ctx.body = ctx.params)].map(fromKoa);
      router.get('/{user}/{page}', { bind: { user: (name) => ({ name }) } }, first!, show!);
      await (await serve(host, router)).http.get('/ann/2').expect({ user: { name: 'ann' }, page: 2 });
    });

    it("runs around the app's own handler in router.with(), whose body it sees and can replace", async () => {
      const router = new Router();
      const shout = fromKoa((ctx, next) => next().then(() => ctx.body && (ctx.body = ctx.body.toUpperCase())));
      const label = async (_request, next) => (await next()).header('X-Label', '1');
      const steps = router.with({ middleware: [shout, label] });
      const after = (app) => app.use(steps).use((ctx) => ctx.path === '/' && (ctx.body = 'hello'));
      const { http } = await serve(host, router, { after });
      await http.get('/').expect(200, 'HELLO').expect('X-Label', '1').expect('Content-Length', '5');
      await http.get('/missing').expect(404, 'Not Found');
    });

    it('takes only the real @koa/cors for preflight middleware', async () => {
      const router = new Router();
      const named = (name) => Object.defineProperty((ctx) => ctx.throw(401), 'name', { value: name });
      router.put('/', fromKoa(named('corsairLogin')), fromKoa(named('cors')), fromKoa(cors()), () => '');
      const { http } = await serve(host, router);
      await http.options('/').set(PREFLIGHT).expect(204).expect('Access-Control-Allow-Origin', '*');
    });
  },
  koaHosts,
);
