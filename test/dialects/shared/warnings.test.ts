import assert from 'node:assert/strict';
import { Get, Router, respond, routeDecorator } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { flow } from 'bothways/flow';
import { luminova } from 'bothways/luminova';
import { bothways } from '../../cli/support.js';
import { onEveryHost, serve } from '../../support/hosts.js';
import { captureWarnings } from '../../support/warnings.js';

const codesOf = (seen) => seen.map(({ code }) => code);
const flowRoute = (uriPattern, defaults = {}) => ({ uriPattern, defaults });

onEveryHost('A guard that a decorator derives from the options of @Get', (host) => {
  const Enforce = routeDecorator((route) => {
    if (route.meta?.role) route.middleware.push(() => respond(401));
  });
  @Enforce
  class VaultController {
    @Get('/keys', { meta: { role: 'admin' } }) keysAction() {
      return 'keys';
    }
  }

  it('runs on a Fat-Free or Luminova route that names the method', async () => {
    const seen = captureWarnings();
    const router = new host.Router();
    const meta = { role: 'admin' };
    fatFree(router).route('GET /f3', [VaultController, 'keysAction'], { meta });
    luminova(router).get('/luminova', [VaultController, 'keysAction'], { meta });
    const { http } = await serve(host, router);
    for (const path of ['/f3', '/luminova']) await http.get(path).expect(401);
    assert.deepEqual(seen, []);
  });

  it('is a warning and a 404 where the method is found during the request', async () => {
    const seen = captureWarnings();
    const router = new host.Router();
    fatFree(router, { classes: [VaultController] }).route('GET /f3/@action', 'VaultController->@action');
    const routes = [flowRoute('flow', { '@controller': 'Vault', '@action': 'keys' })];
    await flow(router, { routes, controllers: [VaultController] });
    assert.deepEqual(codesOf(seen), ['BOTHWAYS_DECORATOR_GUARD', 'BOTHWAYS_DECORATOR_GUARD']);
    assert.match(seen[0]!.message, /VaultController\.keysAction.*404.*beforeRoute.*warnings\.test\.ts:\d+/);
    const { http } = await serve(host, router);
    for (const path of ['/f3/keysAction', '/flow']) await http.get(path).expect(404);
  });
});

describe('A decorator that throws for a route that it did not declare', () => {
  it('is a warning, and that route lets nobody in', async () => {
    const seen = captureWarnings();
    @routeDecorator((route) => ({ ...route, name: route.name!.toLowerCase() }))
    class Account {
      show() {
        return 'reached';
      }
    }
    const router = new Router();
    router.get('/', [Account, 'show']);
    assert.deepEqual(codesOf(seen), ['BOTHWAYS_INVALID_GUARD']);
    assert.match(seen[0]!.message, /show\(\) throws.*TypeError/);
    await assert.rejects(router.dispatch({ url: '/' }), TypeError);
  });
});

describe("A decorator's restriction on a method that is found during the request", () => {
  class StaffController {
    @Get('/pay', { host: 'intranet.test', meta: { role: 'staff' } }) payAction() {}
    @Get('/', { scheme: 'https' }) get() {}
    @Get('/purge', { when: 'cli' }) purgeAction() {
      return 'purged';
    }
    openAction() {}
  }
  const f3 = (router) => fatFree(router, { classes: { Staff: StaffController } });
  const flowWith = (route) => (router) => flow(router, { routes: [route], controllers: [StaffController] });
  const [pay, get] = ['payAction(): host, meta.role', 'get(): scheme'];

  const cases = {
    'Staff->@action': [(router) => f3(router).route('GET /@action', 'Staff->@action'), pay, get],
    '@class->{@name}Action': [(router) => f3(router).route('GET /@class/@name', '@class->{@name}Action'), pay],
    '@class->get': [(router) => f3(router).route('GET /@class', '@class->get'), get],
    'a map of @class': [(router) => f3(router).map('/@class', '@class'), get],
    'a Fat-Free route that sets it too': [(router) => f3(router).map('/@class', '@class', { scheme: 'https' })],
    '{@controller}/{@action}': [flowWith(flowRoute('{@controller}/{@action}')), pay],
    'a Flow route to it': [flowWith(flowRoute('a', { '@controller': 'Staff', '@action': 'pay' })), pay],
    'a Flow route to another action': [flowWith(flowRoute('{@controller}', { '@action': 'open' }))],
  };
  for (const [route, [declare, ...expected]] of Object.entries(cases)) {
    it(`gives ${expected.length > 0 ? 'a' : 'no'} warning for ${route}`, async () => {
      const seen = captureWarnings();
      await (declare as (router) => unknown)(new Router());
      const summaries = seen.map(({ message }) => /\.(\w+\(\)).*have(: .*?)\. /.exec(message)!.slice(1).join(''));
      assert.deepEqual(summaries, expected);
      assert.ok(seen.every(({ code }) => code === 'BOTHWAYS_DECORATOR_OPTION'));
    });
  }

  it('lets the command line, and nobody else, pick a method that is meant for it', async () => {
    captureWarnings();
    const router = new Router();
    const api = f3(router);
    api.route('GET /f3/@action', 'Staff->@action');
    await flowWith(flowRoute('flow/{@controller}/{@action}'))(router);
    for (const path of ['/f3/purgeAction', '/flow/staff/purge']) {
      assert.equal((await api.mock(`GET ${path} [cli]`)).body, 'purged');
      assert.equal((await api.mock(`GET ${path}`)).status, 404);
    }
  });
});

describe('A hook that overrides an inherited one in another letter case', () => {
  class Base {
    beforeRoute() {
      return false;
    }
    indexAction() {
      return 'reached';
    }
  }
  class PageController extends Base {
    beforeroute() {}
  }

  const declarations = {
    'a Fat-Free route': (router) => fatFree(router).route('GET /', [PageController, 'indexAction']),
    'a Fat-Free token': (router) => fatFree(router, { classes: [PageController] }).route('GET /@c/@a', '@c->@a'),
    'a Luminova route': (router) => luminova(router).get('/', [PageController, 'indexAction']),
    'a Flow route': (router) => flow(router, { routes: [flowRoute('{@controller}')], controllers: [PageController] }),
  };
  for (const [route, declare] of Object.entries(declarations)) {
    it(`is a warning and a finding of check on ${route}`, async () => {
      const [seen, router] = [captureWarnings(), new Router()];
      await declare(router);
      assert.deepEqual(codesOf(seen), ['BOTHWAYS_OVERRIDDEN_HOOK']);
      assert.match(seen[0]!.message, /PageController\.beforeroute overrides .* Call super\.beforeRoute\(\)/);
      assert.match((await bothways(router, 'check')).stdout, /overridden-hook/);
    });
  }

  it('is no warning if it calls the inherited one, has its spelling, or is on a native route', () => {
    const [seen, router] = [captureWarnings(), new Router()];
    class Calling extends Base {
      beforeroute() {
        return super.beforeRoute();
      }
    }
    class Replacing extends Base {
      override beforeRoute() {
        return true;
      }
    }
    for (const Page of [Calling, Replacing]) fatFree(router).route(`GET /${Page.name}`, [Page, 'indexAction']);
    router.get('/native', [PageController, 'indexAction']);
    assert.deepEqual(seen, []);
  });
});
