import assert from 'node:assert/strict';
import { HttpError, HttpMiddleware, ok, Priority, respond } from 'bothways';
import { onEveryHost, serve } from '../support/hosts.js';
import { logging, signal } from '../support/routes.js';

onEveryHost('middleware', (host) => {
  it('runs by priority, then global, group and route, and only for a matched route', async () => {
    const [router, log] = [new host.Router(), [] as string[]];
    class Early extends HttpMiddleware {
      static override priority = Priority.HIGH;
      handle(_request, next) {
        log.push('early');
        return next();
      }
    }
    router.group({ middleware: [logging(log, 'group')] }, (group) => {
      group.get('/', logging(log, 'route'), Early, () => log.push('handler'));
      group.use(logging(log, 'used'));
    });
    router.use(logging(log, 'low'), { priority: Priority.LOW }).use(logging(log, 'global'));
    const { http } = await serve(host, router);
    await http.get('/missing').expect(404);
    await http.get('/').expect(200);
    assert.deepEqual(log, ['early', 'global', 'group', 'used', 'route', 'low', 'handler']);
  });

  it('can stop a request, or change the response on its way out', async () => {
    const router = new host.Router();
    router.use(async (request, next) => {
      if (request.query.stop) return respond(401, 'stopped');
      const response = await next();
      response.body = { wrapped: response.body };
      return response;
    });
    router.get('/', () => 'text');
    const { http } = await serve(host, router);
    await http.get('/').expect({ wrapped: 'text' }).expect('Content-Type', /json/);
    await http.get('/?stop=1').expect(401, 'stopped');
  });

  it('is removed by without, as a function or by its class, and runs once however often it is added', async () => {
    const [router, log] = [new host.Router(), [] as string[]];
    class Limit extends HttpMiddleware {
      handle = undefined as never;
    }
    const limit = Object.assign(new Limit(), { handle: logging(log, 'limit') });
    const auth = logging(log, 'auth');
    router.use(auth).use(limit);
    router.get('/twice', auth, () => log.splice(0));
    router.group({ without: [auth] }, (open) => {
      open.get('/open', { without: [Limit] }, () => log.splice(0));
      open.get('/closed', auth, () => log.splice(0));
    });
    const { http } = await serve(host, router);
    await http.get('/twice').expect(['auth', 'limit']);
    await http.get('/open').expect([]);
    await http.get('/closed').expect(['limit', 'auth']);
  });

  it('reports a forgotten await by name, and survives the failure of what it did not wait for', async () => {
    const router = new host.Router();
    const failing = signal();
    router.use(async function forgetful(_request, next) {
      void next();
    } as never);
    router.get('/', () => failing.promise.then(() => Promise.reject(new Error('late'))));
    const { http, errors } = await serve(host, router);
    await http.get('/').expect(500);
    assert.match(errors[0]!.message, /forgetful returned nothing.*await next\(\)/);
    failing.resolve();
    await new Promise((resolve) => setImmediate(resolve));
    assert.equal(errors[1]!.message, 'late');
  });

  it('runs the handler once if next is called twice', async () => {
    const router = new host.Router();
    let runs = 0;
    router.get(
      '/',
      async (_request, next) => (await next(), next()),
      () => ++runs,
    );
    const { http, errors } = await serve(host, router);
    await http.get('/').expect(500);
    assert.deepEqual([runs, errors[0]!.code], [1, 'E_NEXT_TWICE']);
  });

  it('lets a preflight through the middleware marked for it, and through no other', async () => {
    const router = new host.Router();
    router.use(() => Promise.reject(new HttpError(401)), { priority: Priority.HIGHEST });
    router.use(async (_request, next) => (await next()).header('Access-Control-Allow-Origin', '*'), {
      preflight: true,
    });
    router.put('/a', () => '');
    router.any('/any', () => '');
    const { http } = await serve(host, router);
    for (const path of ['/a', '/any']) {
      await http
        .options(path)
        .set('Origin', 'https://other.test')
        .set('Access-Control-Request-Method', 'PUT')
        .expect(204)
        .expect('Access-Control-Allow-Origin', '*');
    }
    await http.options('/any').expect(401);
  });

  it('runs every matching before hook, in any spelling of the path, until one answers', async () => {
    const [router, log] = [new host.Router(), [] as unknown[]];
    router.get('/{*path}', () => 'page');
    router.post('/{*path}', () => 'posted');
    router.before('GET', '/{area}/{*rest}', (_request, params) => void log.push(params.area));
    router.before(['GET'], '/admin/{id:[a-z]+}', () => respond(403, 'stopped'));
    router.before('get|put', /^\/café\/$|^\/closed\/$/, () => false);
    const { http } = await serve(host, router);
    for (const path of ['/admin/x', '/admin/x/', '/ADMIN/X', '/%61dmin/%78', '/admin%2Fx', '/Closed'])
      await http.get(path).expect(403);
    await http.head('/admin/x').expect(403);
    await http.post('/admin/x').expect('posted');
    log.length = 0;
    await http.get('/admin/1').expect('page');
    assert.deepEqual(log, ['admin']);
  });

  it('runs after hooks inside the middleware, and processors outside it, for errors too', async () => {
    const router = new host.Router();
    const trail = (response, step) => response.header('X-Trail', `${response.headers['x-trail'] ?? ''}${step}`);
    router.process((response) => trail(response, 'p'));
    router.process((response) => (response.status === 410 ? trail(ok('replaced'), 'r') : undefined));
    router.use(async (_request, next) => trail(await next(), 'm'));
    router.after('ANY', '/a/*', (_request, response) => trail(response, 'a'));
    router.get('/a/{status:int}', ({ params }) => Promise.reject(new HttpError(params.status)));
    const { http } = await serve(host, router);
    await http.get('/a/403').expect(403).expect('X-Trail', 'amp');
    await http.get('/a/410').expect(200, 'replaced').expect('X-Trail', 'r');
    await http.post('/a/1').expect(405).expect('X-Trail', 'p');
  });

  it('gives each request its own copy of a response that the app reuses', async () => {
    const router = new host.Router();
    const shared = ok('same');
    router.use(async (request, next) => (request.query.user ? (await next()).cookie('user', 'ann') : next()));
    router.get('/', () => shared);
    const { http } = await serve(host, router);
    await http.get('/?user=1').expect('Set-Cookie', /^user=ann/);
    assert.equal((await http.get('/').expect('same')).headers['set-cookie'], undefined);
  });

  it('measures a body anew after middleware has replaced it', async () => {
    const router = new host.Router();
    router.use(async (_request, next) => Object.assign(await next(), { body: 'a longer body' }));
    router.get('/', () => ok('short').header('Content-Length', 5));
    await (await serve(host, router)).http.get('/').expect('a longer body');
  });

  it('takes a number from a hook for an accident, unless it is an error status, and a Fetch Response for a response', async () => {
    const router = new host.Router();
    router.get('/{n:int}', () => 'page');
    router.before('GET', '/{n:int}', (_request, { n }) => n).after('GET', '/2', () => new Response('replaced'));
    const { http } = await serve(host, router);
    await http.get('/1').expect('page');
    await http.get('/2').expect('replaced');
    await http.get('/401').expect(401);
  });

  it('does not let another letter case into the exception of a hook', async () => {
    const router = new host.Router().before('GET', /^\/(?!open)/, () => false);
    router.get('/{page}', () => 'page');
    const { http } = await serve(host, router);
    await http.get('/OPEN').expect(403);
    await http.get('/open').expect('page');
  });
});
