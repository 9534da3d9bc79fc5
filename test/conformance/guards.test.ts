import assert from 'node:assert/strict';
import {
  Delete,
  Get,
  HttpMiddleware,
  Post,
  Router,
  respond,
  routeDecorator,
  VerifyCsrf,
  WithMiddleware,
  WithoutMiddleware,
} from 'bothways';
import { fromExpress } from 'bothways/express';
import { fatFree } from 'bothways/fat-free';
import { fromKoa } from 'bothways/koa';
import { memorySessions } from 'bothways/stores';
import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';
import { logging, SECRET } from '../support/routes.js';

const FOREIGN = { 'Sec-Fetch-Site': 'cross-site', Origin: 'https://other.test' };
const deny = () => respond(401);
const done = () => 'done';

class Role extends HttpMiddleware {
  readonly role: string;
  constructor(role: string) {
    super();
    this.role = role;
  }
  handle(request, next) {
    return request.header('x-role') === this.role ? next() : respond(403);
  }
}

onEveryHost('without', (host) => {
  it('swaps an inherited guard for one of the same class, at every level', async () => {
    const admin = new Role('admin');
    const swap = { without: [Role], middleware: [admin] };
    @WithMiddleware(new Role('staff'))
    class Staff {
      @Get('/options', swap) options() {
        return 'done';
      }
      @WithoutMiddleware(Role) @WithMiddleware(admin) @Get('/outer') outer() {
        return 'done';
      }
      @WithMiddleware(admin) @WithoutMiddleware(Role) @Get('/inner') inner() {
        return 'done';
      }
      @WithMiddleware(admin) @Get('/mixed', { without: [Role] }) mixed() {
        return 'done';
      }
    }
    @WithoutMiddleware(Role)
    class Open {
      @WithMiddleware(admin) @Get('/method') show() {
        return 'done';
      }
    }
    const inner = new Router();
    inner.get('/', done);
    const router = new host.Router().use(new Role('user')).controller(Staff, Open).mount('/mount', inner, swap);
    router.get('/route', swap, done);
    router.get('/listed', { without: [Role] }, admin, done);
    router.get('/pair', { without: [Role] }, [Open, 'show']);
    router.map('/map', { get: done }, swap);
    router.group(swap, (group) => group.get('/group', done));
    router.group({ without: [Role] }, (group) => group.use(admin).get('/use', done));

    const { http } = await serve(host, router);
    for (const { pattern } of router.list()) {
      for (const role of ['', 'user', 'staff']) await http.get(pattern).set('X-Role', role).expect(403);
      await http.get(pattern).set('X-Role', 'admin').expect(200, 'done');
    }
    assert.equal(router.list().length, 12);
  });

  it('keeps a guard that the same level both removes and adds', async () => {
    const router = new host.Router().use(deny);
    router.get('/', { without: [deny], middleware: [deny] }, done);
    await (await serve(host, router)).http.get('/').expect(401);
  });
});

onEveryHost('The guards of decorators', (host) => {
  it('run for an instance, a subclass and a static method', async () => {
    @WithMiddleware(deny)
    class Account {
      get() {}
      static report() {}
    }
    class Savings extends Account {
      override get() {}
    }
    const router = new host.Router();
    router.map('/instance', new Account());
    router.map('/subclass', new Savings());
    router.get('/static', [Savings, 'report']);
    const { http } = await serve(host, router);
    for (const path of ['/instance', '/subclass', '/static']) await http.get(path).expect(401);
  });

  it("include the middleware and the signature check in a route decorator's options", async () => {
    const Signed = routeDecorator((route) => ({ signed: true, ...route }));
    class Account {
      @Get('/a', { middleware: [deny] }) get() {}
      @Get('/b', { signed: true }) leave() {
        return 'done';
      }
      @Signed confirm() {
        return 'done';
      }
    }
    const router = new host.Router({ secret: SECRET });
    router.get('/pair', [Account, 'get']);
    router.map('/map', Account);
    const signed = [router.get('/leave', [Account, 'leave']), router.get('/confirm', [Account, 'confirm'])];
    const { http } = await serve(host, router);
    for (const path of ['/pair', '/map']) await http.get(path).expect(401);
    for (const route of signed) {
      await http.get(router.uri(route)).expect(403);
      await http.get(router.signedUri(route)).expect(200, 'done');
    }
  });

  it("see the route's real method, and run once", async () => {
    const log: string[] = [];
    const Writes = routeDecorator((route) => {
      if (route.methods.includes('POST')) route.middleware.push(logging(log, 'write'));
    });
    @Writes
    class Notes {
      @Post('/a') @Post('/b') any() {
        return log.splice(0);
      }
    }
    const router = new host.Router();
    router.any('/any', [Notes, 'any']);
    router.get('/get', [Notes, 'any']);
    const { http } = await serve(host, router);
    await http.post('/any').expect(['write']);
    await http.get('/get').expect([]);
  });

  it('apply to each verb of a map on its own, also through a method override', async () => {
    class Cart {
      @WithMiddleware(new Role('user')) get() {
        return 'done';
      }
      post() {
        return 'done';
      }
      @Post('/a', { signed: true }) put() {
        return 'done';
      }
      @Delete('/b', { middleware: [deny] }) delete() {}
    }
    for (const target of [Cart, new Cart()]) {
      const router = new host.Router({ secret: SECRET, methodOverride: true });
      const cart = router.map('/cart', target);
      const { http } = await serve(host, router);
      await http.get('/cart').expect(403);
      await http.head('/cart').expect(403);
      await http.get('/cart').set('X-Role', 'user').expect(200);
      await http.head('/cart').set('X-Role', 'user').expect(200);
      await http.post('/cart').expect(200);
      await http.put('/cart').expect(403);
      await http.put(router.signedUri(cart)).expect(200);
      await http.delete('/cart').expect(401);
      await http.post('/cart').set('X-HTTP-Method-Override', 'DELETE').expect(401);
      assert.deepEqual(router.list()[0]!.middleware, ['VerifySignature', 'VerifyCsrf', 'Role', 'deny']);
    }
  });

  it('do not exempt another route from what it inherits', async () => {
    class Login {
      @WithoutMiddleware(deny) show() {}
    }
    const router = new host.Router().use(deny);
    router.get('/', [Login, 'show']);
    await (await serve(host, router)).http.get('/').expect(401);
  });

  it('keep a URL from choosing a method that is meant for the command line', async () => {
    class Jobs {
      @Get('/purge', { when: 'cli' }) purge() {
        return 'done';
      }
    }
    const router = new host.Router();
    fatFree(router, { classes: { Jobs } }).route('GET /jobs/@action', 'Jobs->@action');
    await (await serve(host, router)).http.get('/jobs/purge').expect(404);
  });
});

onEveryHost('The CSRF check', (host) => {
  const routerWith = (options = {}) => new host.Router({ session: { store: memorySessions() }, ...options });

  it("keeps the router's options where its class, or a subclass, is listed again", async () => {
    class Logged extends VerifyCsrf {}
    const router = routerWith({ csrf: { requireToken: true } });
    router.get('/token', async (request) => (await request.session()).csrfToken());
    router.group({ without: [VerifyCsrf] }, (group) => {
      group.post('/open', done);
      group.post('/class', VerifyCsrf, done);
      group.post('/subclass', Logged, done);
    });
    router.post('/swapped', { without: [VerifyCsrf], middleware: [VerifyCsrf] }, done);
    const agent = (await serve(host, router)).agent();
    const token = (await agent.get('/token')).text;
    await agent.post('/open').expect(200);
    for (const path of ['/class', '/subclass', '/swapped']) {
      await agent.post(path).expect(403, /needs a valid CSRF token/);
      await agent.post(path).set('X-CSRF-Token', token).expect(200);
    }
  });

  it("is never skipped together with a guard of the app's", async () => {
    class Stricter extends VerifyCsrf {
      override async handle() {
        return respond(401);
      }
    }
    const router = routerWith();
    router.post('/after', deny, done);
    router.on(['GET', 'POST'], '/instance', new Stricter(), done);
    router.on(['GET', 'POST'], '/class', Stricter, done);
    router.on(['GET', 'POST'], '/patched', Object.assign(new VerifyCsrf(), { handle: deny }), done);
    const { http } = await serve(host, router);
    await http.post('/after').expect(401);
    for (const path of ['/instance', '/class', '/patched'])
      for (const method of ['get', 'post']) await http[method](path).expect(401);
  });

  it('tells credentials that a browser adds by itself from those that a script must set', async () => {
    const router = routerWith();
    router.post('/stateless', { stateless: true }, done);
    router.post('/stateful', done);
    const { http } = await serve(host, router);
    for (const path of ['/stateless', '/stateful']) {
      const post = (Authorization: string) => http.post(path).set({ ...FOREIGN, Authorization });
      for (const ambient of ['Basic YTpi', 'bAsIc YTpi', 'Digest username="a"', 'Negotiate YII=', 'NTLM TlRM'])
        await post(ambient).expect(403);
      for (const scripted of ['Token abc', 'Bearer abc', 'DPoP abc', 'basically-a-key']) {
        await post(scripted).expect(200);
        await post(scripted).set('Cookie', 'a=b').expect(403);
      }
    }
  });

  it('refuses the http origin of an https site behind a proxy that is not trusted', async () => {
    const router = routerWith({ baseUrl: 'https://app.test' });
    router.post('/', done);
    const { http } = await serve(host, router);
    const post = (Host: string, Origin: string) => http.post('/').set({ Host, Origin, Cookie: 'a=b' });
    for (const name of ['app.test', 'acme.app.test']) {
      await post(name, `http://${name}`).expect(403);
      await post(name, `http://${name}`).set('Sec-Fetch-Site', 'cross-site').expect(403);
      await post(name, `https://${name}`).expect(200);
    }
    await post('laptop.lan:3000', 'http://laptop.lan:3000').expect(200);
  });

  it('believes a browser that calls the http origin of the same host cross-site, without a baseUrl too', async () => {
    const router = routerWith();
    router.post('/', done);
    const { http } = await serve(host, router);
    const post = () => http.post('/').set({ Host: 'app.test', Origin: 'http://app.test', Cookie: 'a=b' });
    await post().expect(200);
    await post().set('Sec-Fetch-Site', 'cross-site').expect(403);
  });
});

onEveryHost('A signed link', (host) => {
  const TAKEN = { code: 'E_URI_VALUE', message: /\/export\/all would open another route.*guards\.test\.ts/ };

  it('is refused for a value that another route would take', async () => {
    const router = new host.Router({ secret: SECRET });
    const one = router.get('/export/{user}', { signed: true }, ({ params }) => params.user);
    const all = router.get('/export/all', { signed: true }, () => 'everyone');
    router.get('/link/{user}', (request) => request.signedUri(one, request.params));
    assert.throws(() => router.signedUri(one, { user: 'all' }), TAKEN);
    assert.throws(() => router.temporarySignedUri(one, '1h', { user: 'all' }), TAKEN);
    const { http, errors } = await serve(host, router);
    await http.get((await http.get('/link/ann')).text).expect(200, 'ann');
    await http.get(router.signedUri(all)).expect(200, 'everyone');
    await http.get('/link/all').expect(500);
    assert.equal(errors[0]!.code, TAKEN.code);
  });

  it('is refused if it would open the other route with another method, or as an ajax request', () => {
    for (const [method, when] of [['DELETE'], ['GET', 'ajax'], ['ANY']] as const) {
      const router = new host.Router({ secret: SECRET });
      const one = router.on(method === 'ANY' ? 'ANY' : 'GET', '/export/{user}', { signed: true }, done);
      router.on(method, '/export/all', { signed: true, when }, done);
      assert.throws(() => router.signedUri(one, { user: 'all' }), TAKEN);
    }
  });

  it('is shared by a form and its POST, and leaves unrelated routes alone', async () => {
    const router = new host.Router({ secret: SECRET });
    const form = router.get('/leave/{id:int}', { signed: true }, done);
    router.get('/leave/{id:int}', { signed: true, when: 'ajax' }, done);
    router.post('/leave/{id}', { signed: true }, done);
    router.delete('/leave/7', done);
    router.get('/{*page}', { signed: true }, done);
    const seat = router.get('/seats/{row}/{seat}', { signed: true, when: 'ajax' }, done);
    assert.match(router.signedUri(seat, { row: 1, seat: 'a' }), /^\/seats\/1\/a\?signature=/);
    const { http } = await serve(host, router);
    for (const method of ['get', 'post']) await http[method](router.signedUri(form, { id: 7 })).expect(200);
  });
});

onEveryHost(
  'A guard that was moved from the host',
  (host) => {
    const wrap = (isAllowed) =>
      host.kind === 'koa'
        ? fromKoa(async (ctx, next) => ((await isAllowed(ctx)) ? next() : ctx.throw(403)))
        : fromExpress(async (req, res, next) => ((await isAllowed(req)) ? next() : res.sendStatus(403)));

    it('covers a prefix as the middleware of a group, with its root and its fallback', async () => {
      const router = new host.Router();
      router.group({ prefix: '/admin', middleware: [wrap(({ headers }) => headers['x-role'])] }, (admin) => {
        admin.get('/users', done);
        admin.any('(/*)', done);
      });
      const { http } = await serve(host, router);
      for (const path of ['/admin', '/admin/users', '/admin/other']) {
        await http.get(path).expect(403);
        await http.get(path).set('X-Role', 'admin').expect(200);
      }
    });

    it('reads the object that app.param loaded from routing.bound()', async () => {
      const router = new host.Router();
      const isOpen = wrap(async ({ routing }) => !(await routing.bound('post')).isPrivate);
      router.get('/{post}', { bind: { post: (id) => ({ isPrivate: id === 'diary' }) } }, isOpen, done);
      const { http } = await serve(host, router);
      await http.get('/news').expect(200);
      await http.get('/diary').expect(403);
    });
  },
  frameworkHosts,
);
