import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { HttpError, ok, respond, view } from 'bothways';
import { fromExpress, Router } from 'bothways/express';
import compression from 'compression';
import cors from 'cors';
import { afterTest, expressHosts, listen, onEveryHost, serve } from '../support/hosts.js';
import { SECRET } from '../support/routes.js';

const LONG = 'compress me '.repeat(500);
const PREFLIGHT = { Origin: 'https://other.test', 'Access-Control-Request-Method': 'PUT' };
const deny = () => Promise.reject(new HttpError(401));

onEveryHost(
  'in an Express app',
  (host) => {
    it("lives between the app's routes, which win over its 405, OPTIONS and onError", async () => {
      const router = new Router().onError(() => 'ours');
      router.get('/shared', () => 'ours');
      const { http } = await serve(host, router, {
        before: (app) => app.get('/early', (_req, res) => res.send('early')),
        after: (app) => {
          app.post('/shared', async (req, res) => res.send(`late ${await text(req)}`));
          app.options('/shared', (_req, res) => res.send('late options'));
        },
      });
      await http.get('/early').expect('early');
      await http.get('/shared').expect('ours');
      await http.put('/shared').expect(405, 'ours');
      await http.post('/shared').type('form').send('_method=PUT').expect('late _method=PUT');
      await http.options('/shared').expect('late options');
      await http.get('/missing').expect(404, 'ours');
    });

    it("leaves an unknown path to Express's 404, and a known one to a catch-all unless fallback() comes first", async () => {
      const [router, second] = [new Router(), new Router().onError(() => 'second')];
      router.get('/a', () => '');
      const catchAll = (_req, res) => res.send('catch-all');
      await (await serve(host, router)).http.get('/b').expect(404, /Cannot GET/);
      await (await serve(host, router, { after: (app) => app.use(catchAll) })).http.post('/a').expect('catch-all');
      await (await serve(host, router, { after: (app) => app.use(second.middleware()) })).http.post('/a').expect(405);
      const { http } = await serve(host, router, { after: (app) => app.use(router.fallback(), catchAll) });
      await http.post('/a').expect(405);
      await http.get('/b').expect('catch-all');
    });

    it('shares res.locals, joins cookies and Vary, and tells loggers the route', async () => {
      const router = new Router();
      router.get('/a/{id:int}', (request) =>
        respond(201, [request.state.user]).header('Vary', 'B').cookie('ours', '1'),
      );
      let logged!: Promise<unknown>;
      const around = (req, res, next) => {
        res.locals.user = 'ann';
        res.cookie('theirs', '1').vary('A');
        logged = new Promise((resolve) => res.on('finish', () => resolve([req.route.path, req.params])));
        next();
      };
      const { http } = await serve(host, router, { before: (app) => app.use(around) });
      const response = await http.get('/a/1').expect(201, ['ann']).expect('Vary', 'A, B');
      assert.deepEqual(
        response.get('Set-Cookie')!.map((cookie) => cookie.split('=')[0]),
        ['theirs', 'ours'],
      );
      assert.deepEqual(await logged, ['/a/{id:int}', { id: 1 }]);
    });

    it("works inside CORS, compression and error middleware, and with Express's ETag and JSON settings", async () => {
      const router = new Router();
      router.get('/long', () => LONG);
      router.get('/json', () => ({ a: 1 }));
      router.get('/stream', () => ok(Readable.from([LONG])).contentType('txt'));
      router.put('/boom', () => Promise.reject(new Error('boom')));
      const { http } = await serve(host, router, {
        before: (app) => app.set('json spaces', 1).use(cors(), compression()),
        after: (app) => app.use((error, _req, res, _next) => res.status(502).send(error.message)),
      });
      const { headers } = await http
        .get('/long')
        .expect(LONG)
        .expect('Content-Encoding', 'gzip')
        .expect('Access-Control-Allow-Origin', '*');
      await http.get('/long').set('If-None-Match', headers.etag!).expect(304);
      await http.get('/json').expect('{\n "a": 1\n}');
      await http.get('/stream').expect(LONG).expect('Content-Encoding', 'gzip');
      await http.options('/boom').set(PREFLIGHT).expect(204).expect('Access-Control-Allow-Origin', '*');
      await http.put('/boom').expect(502, 'boom');
    });

    it('runs CORS and compression on one route, through fromExpress', async () => {
      const router = new Router();
      router.get('/long', fromExpress(compression()), () => LONG);
      router.get(
        '/native',
        fromExpress(compression()),
        fromExpress((_req, res) => void res.send(LONG)),
      );
      router.put('/guarded', deny, fromExpress(cors()), () => '');
      router.get('/refused', fromExpress(cors()), deny, () => '');
      const { http } = await serve(host, router);
      for (const path of ['/long', '/native']) await http.get(path).expect(LONG).expect('Content-Encoding', 'gzip');
      await http.options('/guarded').set(PREFLIGHT).expect(204).expect('Access-Control-Allow-Origin', '*');
      await http.get('/refused').expect(401).expect('Access-Control-Allow-Origin', '*');
    });

    it('gives an Express handler the bound values and our request, and passes on what it does not answer', async () => {
      const router = new Router();
      router.use(fromExpress((req, res, next) => ((res.locals.raw = req.params.id), next())));
      router.get(
        '/a/{id}',
        { name: 'a', bind: { id: Number } },
        fromExpress((req, res) => void res.json([res.locals.raw, req.params.id, req.routing.uri('a', { id: 2 })])),
      );
      router.get(
        '/on',
        fromExpress((_req, _res, next) => next()),
      );
      router.get(
        '/skip',
        fromExpress((_req, _res, next) => next('route')),
        () => 'ours',
      );
      const { http } = await serve(host, router, { after: (app) => app.get('/on', (_req, res) => res.send('late')) });
      await http.get('/a/1').expect(['1', 1, '/a/2']);
      await http.get('/on').expect('late');
      await http.get('/skip').expect(404);
    });

    it('takes the errors of Express code, passed or thrown, through onError', async () => {
      const router = new Router().onError((error) => error.message.slice(0, 6));
      router.get(
        '/passed',
        fromExpress((_req, _res, next) => next(new Error('passed'))),
        () => '',
      );
      router.get(
        '/thrown',
        fromExpress(() => Promise.reject(new Error('thrown'))),
      );
      router.get(
        '/file',
        fromExpress((_req, res) => res.sendFile(join(tmpdir(), 'bothways-no-such-file'))),
      );
      const { http } = await serve(host, router);
      await http.get('/passed').expect(500, 'passed');
      await http.get('/thrown').expect(500, 'thrown');
      await http.get('/file').expect(404, 'ENOENT');
    });

    it('lets our middleware change, replace or fail a response that an Express handler sends', async () => {
      const router = new Router();
      router.use(async (request, next) => {
        const response = await next();
        if (request.query.fail) throw new Error('late');
        if (request.query.replace) return respond(410, { replaced: true });
        return response.header('X-Seen', response.status).header('X-Secret', undefined);
      });
      router.get(
        '/send',
        fromExpress((_req, res) => void res.status(201).set('X-Secret', '1').send('own')),
      );
      router.get(
        '/pipe',
        fromExpress((_req, res) => void Readable.from(Array(200).fill(LONG)).pipe(res.type('txt'))),
      );
      const { http } = await serve(host, router);
      assert.equal((await http.get('/send').expect(201, 'own').expect('X-Seen', '201')).headers['x-secret'], undefined);
      await http.get('/pipe').expect(LONG.repeat(200)).expect('X-Seen', '200');
      for (const path of ['/send', '/pipe']) {
        await http.get(`${path}?replace=1`).expect(410, { replaced: true });
        await http.get(`${path}?fail=1`).expect(500);
      }
    });

    it('builds links and signatures on the path of nested mounts, and answers 405 there after all later routes', async () => {
      const router = new Router({ secret: SECRET });
      const secret = router.get('/secret', { signed: true }, () => 'in');
      router.get('/', (request) => request.signedUri(secret));
      const inner = host.framework().use('/b', host.framework.Router().use(router.middleware()));
      const app = host.framework().use('/:tenant', inner);
      app.put('/a/b/secret', (_req, res) => res.send('late'));
      const { http, port } = await listen(app);
      const link = (await http.get('/a/b').expect(/^\/a\/b\/secret\?signature=/)).text;
      await http.get(link).expect('in');
      await http.get(link.replace('/a/', '/other/')).expect(403);
      await http.post('/a/b/secret').expect(405);
      await http.put('/a/b/secret').expect('late');
      assert.throws(() => router.signedUri(secret), { code: 'E_NO_BASE_URL' });
      const offSite = await new Promise<string>((resolve) =>
        get({ host: '127.0.0.1', port, path: '/\\other.test/b' }, (res) => resolve(text(res))),
      );
      assert.match(offSite, /^\/%5Cother\.test\/b\//);
    });

    it("renders a view with the app's engine and res.locals", async () => {
      const views = mkdtempSync(join(tmpdir(), 'bothways-views-'));
      afterTest(() => rmSync(views, { recursive: true }));
      writeFileSync(join(views, 'page.txt'), '');
      const router = new Router();
      router.get('/', (request) => ((request.state.user = 'ann'), view('page', { n: 1 })));
      const before = (app) =>
        app
          .set('views', views)
          .set('view engine', 'txt')
          .engine('txt', (_file, { user, n }, done) => done(null, `<p>${user} ${n}`));
      await (await serve(host, router, { before })).http.get('/').expect('<p>ann 1').expect('Content-Type', /html/);
    });

    it('runs an Express error handler on a route', async () => {
      const router = new Router();
      const rescue = fromExpress((error, _req, res, next) =>
        error.message === 'mine' ? res.status(502).send('rescued') : next(error),
      );
      router.get('/{message}', rescue, ({ params }) => Promise.reject(new Error(params.message)));
      const { http, errors } = await serve(host, router);
      await http.get('/mine').expect(502, 'rescued');
      await http.get('/other').expect(500);
      assert.deepEqual(
        errors.map(({ message }) => message),
        ['other'],
      );
    });

    it('keeps the first response of a handler that sends twice, and cuts off one that fails midway', async () => {
      const router = new Router();
      router.get(
        '/twice',
        fromExpress((_req, res) => void (res.status(400).send('first'), res.status(200).json({ second: true }))),
      );
      router.get(
        '/midway',
        fromExpress((_req, res, next) => void (res.write('a'), setImmediate(next, new Error('midway')))),
      );
      const { http, url, errors } = await serve(host, router);
      await http.get('/twice').expect(400, 'first').expect('Content-Type', /html/);
      await assert.rejects(fetch(`${url}/midway`).then((response) => response.text()));
      assert.equal(errors[0]!.message, 'midway');
    });

    it('leaves a form that it cannot look into for an override to a later route, and else refuses it', async () => {
      const router = new Router({ methodOverride: true, limits: { body: 10 } });
      router.delete('/{page}', () => '');
      const after = (app) => app.post('/taken', async (req, res) => res.send(await text(req)));
      const { http } = await serve(host, router, { after });
      await http.post('/taken').type('form').send('a=longer+than+ten').expect('a=longer+than+ten');
      await http.post('/other').type('form').send('a=longer+than+ten').expect(413);
    });
  },
  expressHosts,
);
