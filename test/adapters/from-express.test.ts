import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { ok, respond } from 'bothways';
import { fromExpress, Router } from 'bothways/express';
import { memorySessions } from 'bothways/stores';
import cors from 'cors';
import type { ErrorRequestHandler, RequestHandler } from 'express';
import { expressHosts, onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';
import { compressing, open } from '../support/wire.js';

const PREFLIGHT = { Origin: 'https://other.test', 'Access-Control-Request-Method': 'PUT' };
const rescue: ErrorRequestHandler = (error, _req, res, _next) => void res.status(502).send(error.message);
const refuse: RequestHandler = (_req, _res, next) => next(new Error('refused'));

onEveryHost(
  'fromExpress',
  (host) => {
    it('delivers flushed headers and flushed writes at once behind compression, also under attach()', async () => {
      const router = new Router({ session: { store: memorySessions() } });
      const handler = async (req, res) => {
        (await req.routing.session()).set('a', 1);
        res.type('text/event-stream').flushHeaders();
        if (req.query.idle) return;
        res.write('data: 1\n\n');
        res.flush();
      };
      router.get('/wrapped', fromExpress(handler));
      const after = (app) => app.get('/attached', router.attach(), handler);
      const { url } = await serve(host, router, { ...compressing(host), after });
      for (const path of ['/wrapped', '/attached']) {
        assert.equal((await open(`${url}${path}?idle=1`)).headers['set-cookie']?.length, 1);
        assert.equal(await (await open(url + path)).read('\n\n'), 'data: 1\n\n');
      }
    });

    it('goes on to the handler after middleware has flushed, but not after it has answered', async () => {
      const router = new Router();
      const runs: string[] = [];
      const handler = ({ path }) => (runs.push(path), Readable.from(['a', 'b']));
      router.get(
        '/flushed',
        fromExpress((_req, res, next) => (res.flushHeaders(), next())),
        handler,
      );
      router.get(
        '/answered',
        fromExpress((_req, res, next) => (res.send('Sign in'), next())),
        handler,
      );
      const { http } = await serve(host, router);
      await http.get('/flushed').expect(200, 'ab');
      await http.get('/answered').expect(200, 'Sign in');
      assert.deepEqual(runs, ['/flushed']);
    });

    it('runs an error handler that is listed after the handler, which still gets its bindings', async () => {
      const router = new Router();
      router.use(async (_request, next) => (await next()).header('X-Outer', '1'));
      const fail = fromExpress((req, res) => {
        res.set('Content-Type', 'text/plain');
        throw new Error(typeof req.params.id);
      });
      router.get('/{id}', { bind: { id: Number } }, fail, fromExpress(rescue));
      await (await serve(host, router)).http.get('/1').expect(502, 'number').expect('X-Outer', '1');
    });

    it("passes a middleware's error to a later error handler, but a global guard's not to a route's", async () => {
      const [used, guarded] = [new Router(), new Router().use(fromExpress(refuse))];
      const forgive = fromExpress(((_error, _req, _res, next) => next()) as ErrorRequestHandler);
      used.get('/forgiven', fromExpress(refuse), forgive, () => 'in');
      used.group({ middleware: [refuse, rescue].map(fromExpress) }, (group) => group.get('/rescued', () => 'in'));
      guarded.get('/', forgive, () => 'in');
      const { http } = await serve(host, used);
      await http.get('/forgiven').expect('in');
      await http.get('/rescued').expect(502, 'refused');
      await (await serve(host, guarded)).http.get('/').expect(500);
    });

    it('takes nested lists, and refuses one that holds no function', async () => {
      const router = new Router();
      router.get('/', fromExpress([[refuse, () => assert.fail()], rescue]));
      await (await serve(host, router)).http.get('/').expect(502, 'refused');
      for (const list of [[], [refuse, undefined]])
        assert.throws(() => fromExpress(list as never), { code: 'E_INVALID_HANDLER' });
    });

    it('sends the answer of our timeout while the handler has not answered', async () => {
      const router = new Router();
      router.get(
        '/',
        (_request, next) => Promise.race([next(), turn(respond(504))]),
        fromExpress(() => {}),
      );
      await (await serve(host, router)).http.get('/').expect(504);
    });

    it('keeps a piped response out of the stream that replaces it', async () => {
      const router = new Router();
      async function* slowly(chunk: string) {
        for (const _ of [1, 2, 3]) yield await turn(chunk);
      }
      router.use((_request, next) => next().then(() => ok(slowly('new ')).contentType('txt')));
      router.get(
        '/',
        fromExpress((_req, res) => void Readable.from(slowly('old ')).pipe(res)),
      );
      await (await serve(host, router)).http.get('/').expect('new new new ');
    });

    it('lets a handler answer after its client has left, and drain() waits for it', async () => {
      const [router, entered, log] = [new Router(), signal(), [] as string[]];
      router.get(
        '/',
        fromExpress(async (_req, res) => {
          entered.resolve();
          await once(res, 'close');
          await turn();
          res.json({});
          await turn();
          log.push('answered');
        }),
      );
      const { url, errors } = await serve(host, router);
      const client = get(url).on('error', () => {});
      await entered.promise;
      client.destroy();
      await router.drain();
      assert.deepEqual([log, errors], [['answered'], []]);
    });

    it('takes only the real cors for preflight middleware', async () => {
      const router = new Router();
      const named = (name) =>
        fromExpress(Object.defineProperty((_req, res) => res.sendStatus(401), 'name', { value: name }));
      router.put('/', named('corsairLogin'), named('corsMiddleware'), fromExpress([cors()]), () => '');
      const { http } = await serve(host, router);
      await http.options('/').set(PREFLIGHT).expect(204).expect('Access-Control-Allow-Origin', '*');
    });
  },
  expressHosts,
);
