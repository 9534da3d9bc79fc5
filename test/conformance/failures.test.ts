import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { HttpError, HttpMiddleware, ok, view } from 'bothways';
import { connectTo } from '../http/body/wire.js';
import { afterTest, frameworkHosts, onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';

const raise = (value) => {
  throw value;
};

/** Each declares GET / so that `fail` is called in one place. */
const PLACES = {
  'a handler': (router, fail) => router.get('/', fail),
  'a handler behind middleware': (router, fail) =>
    router
      .use((_, next) => next())
      .use(async (_, next) => await next())
      .get('/', fail),
  middleware: (router, fail) => router.use(fail).get('/', () => 'ok'),
  'middleware after next()': (router, fail) => router.use((_, next) => next().then(fail)).get('/', () => 'ok'),
  'a before hook': (router, fail) => (router.before('GET', '/', fail), router.get('/', () => 'ok')),
  'an after hook': (router, fail) => (router.after('GET', '/', fail), router.get('/', () => 'ok')),
  'a binding': (router, fail) => router.get('/{?id}', { defaults: { id: '1' }, bind: { id: fail } }, () => 'ok'),
  'a view': (router) => router.get('/', () => view('page')),
  'a processor': (router, fail) => router.process(fail).get('/', () => 'ok'),
  'a processor of a 405': (router, fail) => router.process(fail).put('/', () => 'ok'),
  'a processor of a 404': (router, fail) => router.process(fail),
  'an error handler': (router, fail) => router.onError(fail).get('/', () => raise(new Error('first'))),
  'an error handler behind middleware': (router, fail) =>
    router
      .use((_, next) => next())
      .onError(fail)
      .get('/', () => raise(new HttpError(403))),
  'an error handler of a 404': (router, fail) => router.onError(fail),
};

const THROWN = [undefined, null, false, 0, '', 'route', 'router', Symbol('odd'), 1n, {}, new Error('boom')];

/** Throws and rejects with each value in turn, and expects one 500 and one report each time. */
async function expectOneOfEach(host, declare) {
  let thrown: unknown;
  let isAsync = false;
  const fail = () => (isAsync ? Promise.reject(thrown) : raise(thrown));
  const router = new host.Router({ views: fail });
  declare(router, fail, () => raise(thrown));
  const { http, errors } = await serve(host, router, { before: (app) => collectFinalErrors(host, app) });
  for (thrown of THROWN) {
    for (isAsync of [false, true]) {
      await http.get('/').expect(500);
      // Express logs on the next turn.
      await new Promise(setImmediate);
      assert.equal(errors.splice(0).length, 1, `reports of ${String(thrown)}`);
    }
  }
}

/** An error of a fallback comes after the app's error handlers, so Express itself logs it. */
function collectFinalErrors(host, app) {
  if (host.kind !== 'express') return;
  const log = console.error;
  console.error = (text) => app.emit('error', new Error(text));
  afterTest(() => (console.error = log));
}

onEveryHost('whatever is thrown or rejected', (host) => {
  for (const [place, declare] of Object.entries(PLACES)) {
    it(`by ${place} gives one 500 and one report`, () => expectOneOfEach(host, declare));
  }

  it('by the constructor of middleware gives one 500 and one report', () =>
    expectOneOfEach(host, (router, _fail, failNow) => {
      class Broken extends HttpMiddleware {
        constructor() {
          super();
          failNow();
        }
        handle() {
          return 'ok';
        }
      }
      router.use(Broken).get('/', () => 'ok');
    }));

  it('by a handler that no middleware waits for gives one report', async () => {
    const router = new host.Router().use((_request, next) => (void next(), 'early'));
    router.get('/sync', () => raise(new Error('sync')));
    router.get('/async', () => Promise.reject(undefined));
    const { http, errors } = await serve(host, router);
    for (const path of ['/sync', '/async']) await http.get(path).expect('early');
    assert.deepEqual(
      errors.map(({ code, message }) => code ?? message),
      ['sync', 'E_NOT_AN_ERROR'],
    );
  });

  it('by a stream before its first byte gives one 500 and one report', () =>
    expectOneOfEach(host, (router, fail) =>
      router.get('/', async function* () {
        yield await fail();
      }),
    ));

  it('by a deferred task gives one report', async () => {
    const router = new host.Router();
    router.get('/', (request) => {
      for (const value of THROWN) request.defer(() => raise(value));
      return 'ok';
    });
    const { http, errors } = await serve(host, router);
    await http.get('/').expect(200);
    await router.drain();
    assert.equal(errors.length, THROWN.length);
  });

  it('by an error handler keeps the first error as its cause', async () => {
    const [router, first] = [new host.Router(), new Error('first')];
    router.onError(() => raise(new Error('second'))).get('/', () => raise(first));
    const { http, errors } = await serve(host, router);
    await http.get('/').expect(500);
    assert.deepEqual([errors.length, errors[0]!.cause], [1, first]);
  });

  it('by an error handler still reaches the handlers in a later request', async () => {
    const [router, shared] = [new host.Router(), new Error('shared')];
    router.onError((error, { path }) => (path === '/rethrow' ? raise(error) : 'handled'));
    router.get('/{name}', () => raise(shared));
    const { http } = await serve(host, router);
    await http.get('/rethrow').expect(500);
    await http.get('/handle').expect('handled');
  });
});

onEveryHost('an HttpError', (host) => {
  it('is reported once if it is a 5xx that no onError answers', async () => {
    const router = new host.Router().use((_request, next) => next()).use((_request, next) => next());
    const down = new HttpError(503, 'db down', { cause: new Error('refused') });
    router.onError('/answered', () => 'sorry').onError('/passed', () => undefined);
    router.get('/{name}', ({ params }) => raise(params.name === 'refused' ? new HttpError(403) : down));
    const { http, errors } = await serve(host, router);
    await http.get('/answered').expect(503, 'sorry');
    await http.get('/refused').expect(403);
    assert.deepEqual(errors, []);
    await http.get('/plain').expect(503, { title: 'Service Unavailable', status: 503, code: 'E_HTTP_503' });
    await http.get('/passed').expect(503);
    assert.deepEqual(errors, [down, down]);
  });

  it('keeps its standard members, whatever its details hold', async () => {
    const router = new host.Router();
    const details = { status: 'shipped', title: 'Mr', code: 7, detail: 'x', type: '/late', order: 1 };
    router.get('/', () => raise(new HttpError(409, 'Late', { details })));
    await (await serve(host, router)).http
      .get('/')
      .expect(409, { title: 'Conflict', status: 409, code: 'E_HTTP_409', detail: 'Late', type: '/late', order: 1 });
  });
});

onEveryHost('a response that HTTP cannot carry', (host) => {
  const BODIES = { text: () => 'ok', json: () => ({}), none: () => undefined, stream: () => Readable.from(['ok']) };

  for (const [title, spoil, code] of [
    ['a cookie outside Latin-1', (response) => (response.headers['set-cookie'] = 'lang=€'), 'E_INVALID_HEADER'],
    ['a line break in a list', (response) => (response.headers.link = ['a', 'b\r\nc: d']), 'E_INVALID_HEADER'],
    ['a space in a name', (response) => (response.headers['x y'] = '1'), 'E_INVALID_HEADER'],
    ['the status 1000', (response) => (response.status = 1000), 'E_INVALID_STATUS'],
    ['the status 100', (response) => (response.status = 100), 'E_INVALID_STATUS'],
    ['no status', (response) => (response.status = undefined), 'E_INVALID_STATUS'],
  ] as const) {
    it(`is a reported 500 if it has ${title}`, async () => {
      const router = new host.Router();
      const spoilt = ({ params }) => {
        const response = ok(BODIES[params.body]()).header('Cache-Control', 'max-age=60');
        spoil(response);
        return response;
      };
      router.get('/sync/{body}', spoilt);
      router.get('/async/{body}', async (request) => spoilt(request));
      const { http, errors } = await serve(host, router);
      for (const path of Object.keys(BODIES).flatMap((body) => [`/sync/${body}`, `/async/${body}`])) {
        assert.equal((await http.get(path).expect(500)).headers['cache-control'], undefined);
        assert.match(errors[0]!.message, /The response for \/a?sync\/\{body\} \(.*failures\.test/);
        assert.deepEqual(
          errors.splice(0).map((error) => error.code),
          [code],
        );
      }
    });
  }

  it('goes to onError, even if a processor spoilt it', async () => {
    const router = new host.Router().onError((error) => error.code);
    router.process((response) => void (response.headers['x-name'] = '計')).get('/', () => 'ok');
    await (await serve(host, router)).http.get('/').expect(500, 'E_INVALID_HEADER');
  });

  it('leaves none of its headers on the 500 if its body cannot be serialized', async () => {
    const router = new host.Router();
    router.get('/', () => ok({ id: 1n }).header('Cache-Control', 'max-age=60'));
    const { http, errors } = await serve(host, router);
    assert.equal((await http.get('/').expect(500)).headers['cache-control'], undefined);
    assert.equal(errors.length, 1);
  });

  it('loses a Trailer header unless its body is chunked', async () => {
    const router = new host.Router();
    router.get('/{body}', ({ params }) => ok(BODIES[params.body]()).header('Trailer', 'X-Sum'));
    const { http, port, errors } = await serve(host, router);
    await http.get('/stream').expect(200).expect('Trailer', 'X-Sum');
    for (const request of [http.get('/text'), http.get('/none'), http.head('/stream')])
      assert.equal((await request.expect(200)).headers.trailer, undefined);
    const client = await connectTo(port);
    await client.write('GET /stream HTTP/1.0\r\n\r\n');
    await client.receives(/^HTTP\/1\.1 200 (?!.*trailer).*ok$/is);
    assert.deepEqual(errors, []);
  });

  it('does not pass its Trailer header on to the 500 for a stream that fails', async () => {
    const router = new host.Router();
    const failing = () =>
      new Readable({
        read() {
          this.destroy(new Error('boom'));
        },
      });
    router.get('/', () => ok(failing()).header('Trailer', 'X-Sum'));
    await (await serve(host, router)).http.get('/').expect(500);
  });
});

onEveryHost(
  "an app's error listener that throws",
  (host) => {
    it('stops neither the process nor the next task', async () => {
      const [router, logged, log] = [new host.Router(), signal<AggregateError>(), console.error];
      let ran = false;
      router.get('/', (request) => {
        request.defer(() => raise(new Error('task')));
        request.defer(() => (ran = true));
        return 'ok';
      });
      const { http, app } = await serve(host, router);
      app.on('error', () => raise(new Error('listener')));
      console.error = logged.resolve;
      afterTest(() => (console.error = log));
      await http.get('/').expect(200);
      await router.drain();
      assert.deepEqual(
        [ran, (await logged.promise).errors.map(({ message }) => message)],
        [true, ['task', 'listener']],
      );
    });
  },
  frameworkHosts,
);
