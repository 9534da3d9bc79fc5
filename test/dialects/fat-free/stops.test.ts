import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { HttpRequest, html, Session } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { memoryCache, memorySessions } from 'bothways/stores';
import { onEveryHost, serve } from '../../support/hosts.js';

onEveryHost('A Fat-Free guard', (host) => {
  async function start(options = {}) {
    const router = new host.Router({ session: { store: memorySessions() }, cache: { store: memoryCache() } });
    const { http, errors, agent } = await serve(host, router);
    const ran: string[] = [];
    class Secret {
      show() {
        ran.push('show');
        return 'secret';
      }
    }
    const expectLogin = (path: string) => http.get(path).expect(302).expect('Location', '/login');
    return { router, f3: fatFree(router, options), http, errors, agent, ran, Secret, expectLogin };
  }

  for (const exit of [false, true]) {
    describe(`with exit: ${exit}`, () => {
      it('stops a guest at the usual login check, and lets a user in at the same time', async () => {
        const { f3, agent, ran, Secret, expectLogin } = await start({ exit });
        class Page extends Secret {
          async beforeRoute(request) {
            if (!(await request.session()).has('user')) f3.reroute('/login');
            await setImmediate();
          }
        }
        f3.route('GET /login', async (request) => {
          (await request.session()).set('user', 'amy');
          return 'in';
        });
        f3.route('GET /page', [Page, 'show']);
        const user = agent();
        await user.get('/login').expect(200);
        await Promise.all([expectLogin('/page'), user.get('/page').expect(200, 'secret'), expectLogin('/page')]);
        assert.deepEqual(ran, ['show']);
      });

      it('stops the request from a constructor, also one that waits for its session or returns the reroute', async () => {
        const { f3, ran, Secret, expectLogin } = await start({ exit });
        class Plain extends Secret {
          constructor() {
            super();
            f3.reroute('/login');
          }
          beforeRoute() {
            ran.push('beforeRoute');
          }
        }
        class Injected extends Plain {
          static inject = [Session];
        }
        class Returning extends Secret {
          constructor() {
            super();
            return f3.reroute('/login') as never;
          }
        }
        for (const Page of [Plain, Injected, Returning]) {
          f3.route(`GET /${Page.name}`, [Page, 'show']);
          await expectLogin(`/${Page.name}`);
        }
        assert.deepEqual(ran, []);
      });

      it('stops the request whatever the hook does after the reroute', async () => {
        const { f3, ran, errors, Secret, expectLogin } = await start({ exit });
        const check = async () => {
          await setImmediate();
          f3.reroute('/login');
        };
        const hooks = {
          passes: () => check().then(() => true),
          fails: () => check().then(() => Promise.reject(new TypeError('There is no user.'))),
          catches: () => check().catch(() => {}),
          answers: () => check().then(() => 'secret'),
          reroutes: () => check().then(() => void f3.reroute('/other')),
        };
        for (const [name, beforeRoute] of Object.entries(hooks)) {
          f3.route(`GET /${name}`, [Object.assign(new Secret(), { beforeRoute }), 'show']);
          await expectLogin(`/${name}`);
        }
        assert.deepEqual([ran, errors], [[], []]);
      });

      it("stops the request from the router's hooks and from afterRoute, and middleware sees the redirect", async () => {
        const { router, f3, ran, Secret, expectLogin } = await start({ exit });
        const late = () => setImmediate().then(() => void f3.reroute('/login'));
        router.use(async (_request, next) => (await next()).header('X-Seen', 'yes'));
        router.before('GET', '/before', late).after('GET', '/after', late);
        f3.route('GET /before', [Secret, 'show']);
        f3.route('GET /after', () => 'secret');
        f3.route('GET /afterRoute', [{ show: () => 'secret', afterRoute: late }, 'show']);
        for (const path of ['/before', '/after', '/afterRoute']) await expectLogin(path).expect('X-Seen', 'yes');
        assert.deepEqual(ran, []);
      });

      it('runs before a cached page is sent, in a constructor or in a hook of any spelling', async () => {
        const { router, f3, http, ran, Secret, expectLogin } = await start({ exit });
        const check = (request) => {
          if (!request.header('x-user')) f3.reroute('/login');
        };
        class Constructed extends Secret {
          static inject = [HttpRequest];
          constructor(request) {
            super();
            check(request);
          }
        }
        class Hooked extends Secret {
          BeforeRoute = check;
        }
        f3.route('GET /constructor', [Constructed, 'show'], '1m');
        f3.route('GET /hook', [Hooked, 'show'], '1m');
        f3.route('GET /before', [Secret, 'show'], '1m');
        router.before('GET', '/before', check);
        for (const path of ['/constructor', '/hook', '/before']) {
          for (let visit = 0; visit < 2; visit++) await http.get(path).set('X-User', 'amy').expect(200, 'secret');
          await expectLogin(path);
        }
        assert.equal(ran.length, 3);
      });

      it('redirects when a reroute is thrown, from anywhere in the router', async () => {
        const { router, f3, http, errors, expectLogin } = await start({ exit });
        const leave = () => {
          throw f3.reroute('/login') as unknown as Error;
        };
        f3.route('GET /handler', leave);
        f3.route('GET /later', () => setImmediate().then(leave));
        f3.route('GET /middleware', () => 'secret', { middleware: [leave] });
        f3.route('GET /error', () => f3.error(401));
        router.get('/native', leave);
        router.get('/processed', () => 'secret');
        router.process((response, request) => (request.path === '/processed' ? leave() : response));
        router.onError((error) => (error.status === 401 ? leave() : 'An error page'));
        for (const path of ['handler', 'later', 'middleware', 'error', 'native', 'processed'])
          await expectLogin(`/${path}`);
        f3.route('GET @beer: /beer/@country', () => 'beer');
        f3.route('GET /ale/@country', () => Promise.reject(f3.reroute('@beer', true) as unknown as Error));
        await http.get('/ale/Wales').expect(301).expect('Location', '/beer/Wales');
        assert.deepEqual(errors, []);
      });

      it('is not stopped by the reroute of a request that it makes itself', async () => {
        const { router, f3, http, Secret } = await start({ exit });
        router.get('/native', () => f3.reroute('/login'));
        f3.route('GET /inner', () => f3.reroute('/login'));
        const beforeRoute = () =>
          Promise.all([router.dispatch({ url: '/native' }), f3.mock('GET /inner')]).then(() => true);
        f3.route('GET /page', [Object.assign(new Secret(), { beforeRoute }), 'show']);
        await http.get('/page').expect(200, 'secret');
      });

      it('skips afterRoute after a reroute or false', async () => {
        const { f3, http, expectLogin } = await start({ exit });
        const page = { leave: () => f3.reroute('/login'), refuse: () => false, afterRoute: () => html`layout` };
        f3.route('GET /leave', [page, 'leave']);
        f3.route('GET /refuse', [page, 'refuse']);
        await expectLogin('/leave');
        await http.get('/refuse').expect(200, 'false');
      });
    });
  }

  it('never returns from reroute with the option exit, and catching it or an error undoes nothing', async () => {
    const { f3, http, ran, Secret, expectLogin } = await start({ exit: true });
    f3.route('GET /page', () => {
      f3.reroute('/login');
      return new Secret().show();
    });
    const swallowing = (stop: () => unknown) => () =>
      setImmediate()
        .then(stop)
        .catch(() => 'secret');
    f3.route(
      'GET /caught',
      swallowing(() => f3.reroute('/login')),
    );
    f3.route(
      'GET /refused',
      swallowing(() => f3.error(403)),
    );
    await expectLogin('/page');
    await expectLogin('/caught');
    await http.get('/refused').expect(403);
    assert.deepEqual(ran, []);
    assert.throws(() => f3.reroute('/login'), { code: 'E_REROUTE', message: /only while the router handles/ });
  });

  it('fails without that option if a handler goes on after a reroute, also after an await', async () => {
    const { f3, http, errors } = await start();
    f3.route('GET /page', async () => {
      await setImmediate();
      f3.reroute('/login');
      return 'secret';
    });
    await http.get('/page').expect(500);
    assert.match(errors[0].message, /exit: true/);
  });

  it('keeps the page back if a check that nobody awaited reroutes while the handler runs', async () => {
    const { f3, expectLogin } = await start();
    class Page {
      checked = setImmediate().then(() => void f3.reroute('/login'));
      show() {
        return this.checked.then(() => 'secret');
      }
    }
    f3.route('GET /page', [Page, 'show']);
    await expectLogin('/page');
  });
});
