import assert from 'node:assert/strict';
import { HttpRequest, Router, redirect, respond, view } from 'bothways';
import { ANY_METHODS, luminova, STATUS_ERROR, STATUS_SILENCE, STATUS_SUCCESS, trigger } from 'bothways/luminova';
import { onEveryHost, serve } from '../../support/hosts.js';

class Greeter {
  greet(name) {
    return `Hello, ${name}`;
  }
}

class ExampleController {
  static inject = [HttpRequest, Greeter];
  constructor(
    readonly request: HttpRequest,
    readonly greeter: Greeter,
  ) {}
  userInfo() {
    return this.greeter.greet(this.request.query.name);
  }
  contact(request) {
    return request.method;
  }
  blogs() {
    return 'blogs';
  }
  blog(request) {
    return `blog ${request.params[0]}`;
  }
}

class Authentication {
  isAllowed(request) {
    return request.hasQuery('key') ? STATUS_SUCCESS : STATUS_ERROR;
  }
}

onEveryHost('Luminova', (host) => {
  async function start(controllers: object[] = [], options = {}) {
    const router = new host.Router(options);
    const l = luminova(router, { controllers: [ExampleController, Authentication, ...controllers] });
    return { router, l, ...(await serve(host, router)) };
  }

  it('leads to both kinds of reference, to pairs and to closures, with injection', async () => {
    const { l, http } = await start([], { views: (name, data) => `${name} ${data.foo}` });
    l.get('/static', 'ExampleController::userInfo');
    l.get('/notation', 'ExampleController@userInfo');
    l.get('/pair', [ExampleController, 'userInfo']);
    l.get('/users', (request) => request.resolve(Greeter).greet(request.query.name));
    l.get('/', () => view('index', { foo: 'Bar' }));
    for (const path of ['/static', '/notation', '/pair', '/users'])
      await http.get(`${path}?name=Ada`).expect(200, 'Hello, Ada');
    await http.get('/').expect(200, 'index Bar');
  });

  it('has the verbs, any and capture', async () => {
    const { l, http } = await start();
    const verbs = ['get', 'post', 'put', 'patch', 'delete', 'options'] as const;
    for (const verb of verbs) l[verb]('/verb', () => verb);
    l.any('/any', 'ExampleController::contact');
    l.capture(ANY_METHODS, '/captured', 'ExampleController::contact');
    l.capture('POST|GET|PUT', '/contact', 'ExampleController::contact');
    for (const verb of verbs) {
      await http[verb]('/verb').expect(200, verb);
      await http[verb]('/any').expect(200, verb.toUpperCase());
      await http[verb]('/captured').expect(200, verb.toUpperCase());
    }
    await http.put('/contact').expect(200, 'PUT');
    await http.delete('/contact').expect(405);
  });

  it('takes the options of a native route, before or after the callback', async () => {
    const { l, http } = await start();
    l.get('/a/(:int)', { bind: { 0: (id) => ({ id }) } }, (request) => request.params[0]);
    l.get('/b', () => 'b', { middleware: [() => 'stopped'] });
    await http.get('/a/1').expect(200, { id: '1' });
    await http.get('/b').expect(200, 'stopped');
  });

  it('turns the status of a handler into a response, and leaves numbers alone', async () => {
    const { l, http } = await start([{ Hooked: { afterRoute() {}, fail: () => STATUS_ERROR } }]);
    l.get('/success', () => STATUS_SUCCESS);
    l.get('/error', async () => STATUS_ERROR);
    l.get('/hooked', 'Hooked::fail');
    l.get('/count', () => 1);
    await http.get('/success').expect(204);
    await http.get('/error').expect(404);
    await http.get('/hooked').expect(404);
    await http.get('/count').expect(200, '1');
  });

  describe('bind', () => {
    it('hides nothing behind a (:root) prefix, and guards all of it', async () => {
      const { l, http } = await start();
      l.bind('/blog/(:root)', (router) => {
        router.middleware('GET', '/(:root)', 'Authentication::isAllowed');
        router.get('/', 'ExampleController::blogs');
        router.get('/(:alphanumeric)', 'ExampleController::blog');
      });
      l.get('/blog/outside/it', () => 'outside');
      l.get('/open', () => 'open');
      await http.get('/blog?key').expect(200, 'blogs');
      await http.get('/blog/a1?key').expect(200, 'blog a1');
      for (const path of ['/blog', '/blog/a1', '/blog/outside/it']) await http.get(path).expect(403);
      await http.get('/open').expect(200);
    });

    it('takes raw groups below a prefix with a trailing slash', async () => {
      const { l, http } = await start();
      l.bind('/blog/', (router) => {
        router.get('/', () => 'list');
        router.get('/([a-zA-Z0-9-]+)', (request) => `read ${request.params[0] as string}`);
        router.get('/edit/([a-zA-Z0-9-]+)', (request) => `edit ${request.params[0] as string}`);
      });
      await http.get('/blog/').expect(200, 'list');
      await http.get('/blog/my-post').expect(200, 'read my-post');
      await http.get('/blog/edit/my-post').expect(200, 'edit my-post');
    });

    it('nests and counts captures on, through its argument or the outer object', async () => {
      const { l, http } = await start();
      l.bind('/account/([a-z])', { exclude: ['private'] }, (account) => {
        account.bind('/(:string)', () => l.get('/(:int)', (request) => request.params));
      });
      l.get('/after', () => 'after');
      await http.get('/account/a/posts/7').expect(200, { 0: 'a', 1: 'posts', 2: '7' });
      await http.get('/account/a/private/7').expect(404);
      await http.get('/after').expect(200);
    });

    for (const [prefix, options] of [
      ['/(:base)', { exclude: ['api', 'blog', 'admin'] }],
      ['/(:base)(?!api(?:/|$)|blog(?:/|$)|admin(?:/|$)).*', {}],
    ] as const) {
      it(`leaves out the excluded segments of ${prefix}`, async () => {
        const { l, http } = await start();
        l.bind(prefix, (main) => main.get('/(:base)', () => 'main'), options);
        l.get('/api/users', () => 'users');
        for (const path of ['/', '/apiary', '/x/api']) await http.get(path).expect(200, 'main');
        for (const path of ['/api', '/api/x', '/blog/', '/admin']) await http.get(path).expect(404);
        await http.get('/api/users').expect(200, 'users');
      });
    }

    it('reads that raw pattern in the same way for a route', async () => {
      const { l, http } = await start();
      l.get('/(:base)(?!api(?:/|$)).*', () => 'main');
      for (const path of ['/', '/apiary']) await http.get(path).expect(200, 'main');
      await http.get('/api/x').expect(404);
    });
  });

  describe('middleware', () => {
    it('must all pass, each by its verbs and its pattern', async () => {
      const { l, http } = await start();
      l.any('/(:any)', () => 'in');
      l.middleware('GET|POST', '/.*', () => STATUS_SUCCESS);
      l.middleware('GET', '/user/([0-9])', (_, captures) => (captures[0] === '1' ? STATUS_ERROR : undefined));
      l.middleware('POST', '/admin/(:root)', async () => redirect('/login'));
      l.middleware('ANY', '/.*', () => STATUS_SUCCESS);
      await http.get('/user/2').expect(200, 'in');
      await http.get('/user/1').expect(403);
      await http.head('/user/1').expect(403);
      await http.post('/user/1').expect(200);
      await http.get('/admin').expect(200);
      for (const path of ['/admin', '/admin/x', '/admin//x', '/ADMIN/x', '/%61dmin/x'])
        await http.post(path).expect(302);
    });

    it("stops at false, at Luminova's own numbers and at STATUS_SILENCE", async () => {
      const { l, http } = await start();
      const verdicts = { true: true, zero: 0, false: false, one: 1, silence: STATUS_SILENCE };
      l.get('/(:string)', () => 'in');
      l.middleware('GET', '/(:string)', (request) => verdicts[request.params[0] as string]);
      for (const [name, status] of Object.entries({ true: 200, zero: 200, false: 403, one: 403, silence: 204 })) {
        await http.get(`/${name}`).expect(status);
      }
    });

    it('is followed by every matching after hook, unless the handler failed or asked for silence', async () => {
      const seen: string[] = [];
      const { l, http } = await start([{ Log: { write: (request) => void seen.push(request.path) } }]);
      l.any('/ok', () => 'ok');
      l.get('/silent', () => STATUS_SILENCE);
      l.get('/failed', () => l.trigger(500));
      l.after('GET', '/.*', 'Log::write');
      l.after('GET|POST', '/ok', (_, response) => {
        response.header('X-After', 'yes');
        return STATUS_SUCCESS;
      });
      await http.get('/ok').expect(200, 'ok').expect('X-After', 'yes');
      await http.post('/ok').expect(200, 'ok').expect('X-After', 'yes');
      await http.get('/silent').expect(204);
      await http.get('/failed').expect(500);
      assert.deepEqual(seen, ['/ok']);
    });
  });

  describe('errors', () => {
    it('go to the handler of their pattern, else to the global one, else to the default page', async () => {
      class Errors {
        onWebError(error, request) {
          return `web ${error.status} ${request.path}`;
        }
      }
      const { l, http } = await start([Errors]);
      l.get('/admin', () => l.trigger(401));
      l.get('/gone', () => trigger());
      await http
        .get('/gone')
        .expect(404)
        .expect('Content-Type', /problem\+json/);
      l.onError([Errors, 'onWebError']);
      l.onError('/users/', () => respond(410, 'users'));
      l.onError('/admin', () => 'admin');
      l.onError('/api/(:root)', (_, request) => (request.hasQuery('pass') ? STATUS_ERROR : { api: true }));
      await http.get('/users').expect(410, 'users');
      await http.get('/admin').expect(401, 'admin');
      await http.get('/api/x').expect(404, { api: true });
      await http.get('/api/x?pass').expect(404, 'web 404 /api/x');
      await http.get('/gone').expect(404, 'web 404 /gone');
    });

    it('go to ErrorController.onTrigger before any of those, and only once', async () => {
      let calls = 0;
      class ErrorController {
        static onTrigger(error, request) {
          calls++;
          return request.hasQuery('pass') ? undefined : `triggered ${error.status}`;
        }
      }
      const { l, http } = await start([ErrorController]);
      l.get('/a', () => l.trigger(503));
      await http.get('/a').expect(503, 'triggered 503');
      l.onError('/a', () => STATUS_ERROR);
      l.onError('/', () => 'global');
      await http.get('/a').expect(503, 'triggered 503');
      await http.get('/missing').expect(404, 'triggered 404');
      await http.get('/a?pass').expect(503, 'global');
      assert.equal(calls, 4);
    });

    it('do not include exceptions, which go to the host, nor the refusal of a guard', async () => {
      const { l, http, errors } = await start();
      l.onError(() => respond(404, 'not found'));
      l.get('/broken', () => Promise.reject(new Error('broken')));
      l.get('/guarded', () => 'in');
      l.middleware('GET', '/guarded', () => STATUS_ERROR);
      await http.get('/broken').expect(500);
      await http.get('/guarded').expect(403);
      assert.deepEqual(
        errors.map(({ message }) => message),
        ['broken'],
      );
    });
  });

  it('gives the segments of a request', async () => {
    const { l, http } = await start();
    l.get('/(:base)', (request) => {
      const all = l.getSegment(request);
      return [
        l.getUriSegments(request),
        all.count(),
        all.index(1),
        all.prefix(),
        all.first(),
        all.previous(),
        all.current(),
        all.segments(),
      ];
    });
    await http.get('/a/b%20c/d/?x=1').expect(200, ['/a/b c/d', 3, 'b c', 'a', 'a', 'b c', 'd', ['a', 'b c', 'd']]);
    await http.get('/').expect(200, ['/', 1, '', '', '', '', '', ['']]);
  });
});

describe('a Luminova declaration', () => {
  it('refuses empty methods, and an unknown class or method, with the place', () => {
    const l = luminova(new Router(), { controllers: { ExampleController } });
    for (const method of ['capture', 'middleware', 'after'] as const) {
      assert.throws(() => l[method]('', '/', () => ''), { code: 'E_UNKNOWN_HTTP_METHOD' });
    }
    assert.throws(
      () => l.get('/', 'ExampleControler::blog'),
      /Did you mean "ExampleController".*\n.*routes\.test\.ts:\d+/,
    );
    assert.throws(() => l.get('/', 'ExampleController@blgo'), /Did you mean "blog".*\n.*routes\.test\.ts:\d+/);
    assert.throws(() => l.get('/', 'ExampleController->blog'), /'Class::method', 'Class@method'/);
    assert.throws(() => l.onError([ExampleController, 'blog'] as never, () => ''), { code: 'E_PATTERN_SYNTAX' });
    assert.throws(() => l.bind('/', { exlude: [] } as never, () => {}), /Did you mean "exclude"/);
  });
});

onEveryHost('A Luminova guard', (host) => {
  const verdicts = { error: STATUS_ERROR, nobody: null, success: STATUS_SUCCESS, nothing: undefined };

  it('refuses with STATUS_ERROR or null, as middleware and as beforeRoute', async () => {
    const guard = async (request) => verdicts[request.query.verdict];
    const router = new host.Router();
    const l = luminova(router, { controllers: { Page: { beforeRoute: guard, show: () => 'page' } } });
    l.get('/hook', 'Page::show');
    l.middleware('GET', '/middleware', guard);
    l.get('/middleware', () => 'page');
    const { http } = await serve(host, router);
    for (const path of ['/hook', '/middleware']) {
      for (const verdict of ['error', 'nobody']) await http.get(path).query({ verdict }).expect(403);
      for (const verdict of ['success', 'nothing']) await http.get(path).query({ verdict }).expect(200, 'page');
    }
  });
});

describe("Luminova's segments", () => {
  it('say that they need the request', () => {
    const l = luminova(new Router());
    assert.throws(() => l.getSegment(), { code: 'E_INVALID_ARGUMENT', message: /l\.getSegment\(request\)/ });
    assert.throws(() => l.getUriSegments(), { code: 'E_INVALID_ARGUMENT' });
  });
});
