import 'reflect-metadata';
import assert from 'node:assert/strict';
import * as bothways from 'bothways';
import {
  Get,
  HttpRequest,
  Post,
  Prefix,
  Router,
  redirect,
  routeDecorator,
  Session,
  Stateless,
  VerifyCsrf,
  WithMiddleware,
  WithoutMiddleware,
} from 'bothways';
import { memorySessions } from 'bothways/stores';
import { container } from 'tsyringe';
import { onEveryHost, serve } from '../support/hosts.js';
import { logging } from '../support/routes.js';

onEveryHost('controllers', (host) => {
  it('have a decorator for each verb, on instance and static methods', async () => {
    const { Put, Patch, Delete, Head, Options, Trace, Connect } = bothways;
    class Verbs {
      @Get('/') @Post('/') @Put('/') @Patch('/') @Head('/') one(request) {
        return bothways.ok('').header('X-Seen', `${this instanceof Verbs} ${request.method}`);
      }
      @Delete('/') @Options('/') @Trace('/') @Connect('/') static other(request) {
        return bothways.ok('').header('X-Seen', `${this === Verbs} ${request.method}`);
      }
    }
    const router = new host.Router().controller(Verbs);
    const { http } = await serve(host, router);
    for (const verb of ['get', 'post', 'put', 'patch', 'head', 'delete', 'options', 'trace'])
      await http[verb]('/').expect('X-Seen', `true ${verb.toUpperCase()}`);
    assert.equal((await router.dispatch({ method: 'CONNECT', url: '/' })).headers['x-seen'], 'true CONNECT');
  });

  it('put prefixes and middleware together from the class down to the route', async () => {
    const log: string[] = [];
    const dropped = logging(log, 'dropped');
    @Prefix('/{lang}', { exclude: ['api'] })
    @WithMiddleware(logging(log, 'class'), dropped)
    class Pages {
      @Prefix('/docs')
      @WithMiddleware(logging(log, 'method'))
      @WithoutMiddleware(dropped, VerifyCsrf)
      @Post('/{page}', { middleware: [logging(log, 'route')] })
      save(request) {
        return [...log, request.uri([Pages, 'rest'], { path: 'x' })];
      }
      @Get('/{*path}') rest() {
        return 'rest';
      }
    }
    const { http } = await serve(host, new host.Router().controller(Pages));
    await http.post('/en/docs/a').set('Origin', 'https://other.test').expect(['class', 'method', 'route', '/en/x']);
    await http.get('/en/api/a').expect(404);
    await http.get('/en/apiary').expect('rest');
  });

  it('take decorators and route attributes of the user', async () => {
    const Versioned = routeDecorator((route) => ({ ...route, pattern: `/v2${String(route.pattern)}` }));
    const Tagged = (tag) => routeDecorator((route) => void (route.meta = { tag }));
    const Feed = (name) => Get(`/${name}.xml`, { name });
    @Versioned
    class Feeds {
      @Stateless @Tagged('rss') @Feed('news') async news(request) {
        await assert.rejects(request.session(), { code: 'E_STATELESS' });
        return request.route.meta;
      }
    }
    const router = new host.Router().controller(Feeds);
    await (await serve(host, router)).http.get(router.uri(Feeds)).expect({ tag: 'rss' });
    assert.equal(router.uri('news'), '/v2/news.xml');
  });

  it('inherit routes and guards, and may replace the prefix, a method and its routes', async () => {
    const log: string[] = [];
    @Prefix('/base')
    @WithMiddleware(logging(log, 'guard'))
    class Base {
      @Get('/list') list() {
        return 'base list';
      }
      @Get('/old') show() {
        return 'base show';
      }
    }
    @Prefix('/child')
    class Child extends Base {
      override list() {
        return 'child list';
      }
      @Get('/new') override show() {
        return 'child show';
      }
    }
    const router = new host.Router().controller(Base, Child);
    assert.deepEqual(
      router.list().map(({ pattern }) => pattern),
      ['/base/list', '/base/old', '/child/list', '/child/new'],
    );
    const { http } = await serve(host, router);
    await http.get(router.uri([Child, 'list'])).expect('child list');
    await http.get(router.uri([Base, 'list'])).expect('base list');
    assert.deepEqual(log, ['guard', 'guard']);
    assert.throws(() => router.uri(Child), { code: 'E_AMBIGUOUS_ROUTE' });
  });

  it('run beforeRoute, which can stop the request, and afterRoute, without any decorator', async () => {
    class Plain {
      user = '';
      async beforeRoute({ query }) {
        this.user = query.user;
        return query.user === 'banned' ? false : query.user ? undefined : redirect('/login');
      }
      show() {
        return this.user;
      }
      afterRoute(_request, response) {
        response.header('X-After', 'yes');
      }
    }
    const router = new host.Router();
    router.get('/', [Plain, 'show']);
    const { http } = await serve(host, router);
    await http.get('/?user=ann').expect('ann').expect('X-After', 'yes');
    await http.get('/?user=banned').expect(403);
    assert.equal((await http.get('/').expect(302)).headers['x-after'], undefined);
    assert.throws(() => router.get('/b', [Plain, 'shwo']), {
      code: 'E_UNKNOWN_METHOD',
      message: /Did you mean "show"/,
    });
  });

  it('are built for each request, from shared services, the request, the session and the router', async () => {
    class Counter {
      count = 0;
    }
    class Injected {
      static inject = [Counter, HttpRequest, Session, Router];
      own = 0;
      services: unknown[];
      constructor(...services) {
        this.services = services;
      }
      @Get('/') async show(request) {
        assert.deepEqual(
          this.services.slice(1).map((one, index) => one === [request, undefined, router][index]),
          [true, false, true],
        );
        assert.equal(this.services[2], await request.session());
        return [++(this.services[0] as Counter).count, ++this.own];
      }
    }
    const router = new host.Router({ session: { store: memorySessions() } }).controller(Injected);
    const { http } = await serve(host, router);
    await http.get('/').expect(200, [1, 1]);
    await http.get('/').expect(200, [2, 1]);
  });

  it('refuse a shared service that asks for the request, and services that need each other', async () => {
    class Leaky {
      static inject = [HttpRequest];
    }
    class Circular {
      static inject = [Circular];
    }
    const router = new host.Router();
    router.get('/leaky', (request) => request.resolve(Leaky));
    router.get('/circular', (request) => request.resolve(Circular));
    const { http, errors } = await serve(host, router);
    await http.get('/leaky').expect(500);
    await http.get('/circular').expect(500);
    assert.deepEqual(
      errors.map(({ code }) => code),
      ['E_REQUEST_SCOPE', 'E_INJECTION_CYCLE'],
    );
    assert.match(errors[0]!.message, /^Leaky is shared/);
  });

  it('get their services from tsyringe, and so does middleware', async () => {
    class Stamp extends bothways.HttpMiddleware {
      static override inject = ['greeting'];
      text: string;
      constructor(text: string) {
        super();
        this.text = text;
      }
      async handle(_request, next) {
        return (await next()).header('X-Stamp', this.text);
      }
    }
    class Greeter {
      static inject = ['greeting'];
      text: string;
      constructor(text: string) {
        this.text = text;
      }
      @Get('/') greet() {
        return this.text;
      }
    }
    const router = new host.Router({
      container: container.createChildContainer().register('greeting', { useValue: 'hello' }),
    });
    await (await serve(host, router.use(Stamp).controller(Greeter))).http
      .get('/')
      .expect('hello')
      .expect('X-Stamp', 'hello');
  });

  it('keep a guard that a method or a subclass adds where the class removes it', () => {
    const auth = logging([], 'auth');
    @WithoutMiddleware(auth)
    class Open {
      @Get('/open') open() {}
      @WithMiddleware(auth) @Get('/closed') closed() {}
    }
    @Prefix('/sub')
    @WithMiddleware(auth)
    class Closed extends Open {}
    const routes = new host.Router().use(auth).controller(Open, Closed).list();
    assert.deepEqual(
      routes.map(({ middleware }) => middleware),
      [[], ['auth'], ['auth'], ['auth']],
    );
  });

  it('run a beforeRoute on either side of static, and in lower case', async () => {
    class StaticHook {
      static beforeRoute = () => false;
      show() {}
    }
    class StaticHandler {
      beforeroute() {
        return false;
      }
      static show() {}
    }
    const router = new host.Router();
    router.get('/a', [StaticHook, 'show']);
    router.get('/b', [StaticHandler, 'show']);
    const { http } = await serve(host, router);
    for (const path of ['/a', '/b']) await http.get(path).expect(403);
  });

  it("keep their decorators' middleware in routes that are declared by hand", () => {
    @WithMiddleware(logging([], 'ofClass'))
    class Admin {
      @WithMiddleware(logging([], 'ofMethod')) get() {}
      other() {}
    }
    const router = new host.Router();
    router.get('/a', logging([], 'ofRoute'), [Admin, 'other']);
    router.map('/b', Admin);
    assert.deepEqual(
      router.list().map(({ middleware }) => middleware),
      [
        ['ofClass', 'ofRoute'],
        ['ofClass', 'ofMethod'],
      ],
    );
  });
});
