import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { HttpError, Router, redirect } from 'bothways';
import { DynamicRoutePart, flow, MatchResult, ResolveResult } from 'bothways/flow';
import { memoryCache } from 'bothways/stores';
import { json } from '../../cli/support.js';
import { onEveryHost, serve } from '../../support/hosts.js';
import { appOf, load, patternsOf, refuses, tableOf, target, valuesAt, warnings } from './support.js';

const ROUTES = [{ uriPattern: '{@action}', defaults: target('Vault') }];

onEveryHost("Flow's guards", (host) => {
  it('run in order before the action, and any of them can refuse', async () => {
    const calls: string[] = [];
    const verdicts = {
      throws: () => Promise.reject(new HttpError(403)),
      false: () => false,
      status: () => 401,
      redirect: () => redirect('/login'),
    };
    const hook = async (name: string, request) => {
      await setImmediate();
      calls.push(name);
      return verdicts[request.query[name]]?.() ?? 'A result that Flow ignores';
    };
    class VaultController {
      beforeRoute() {
        calls.push('before');
      }
      initializeObject = (request) => hook('object', request);
      initializeAction(request) {
        return hook('all', request);
      }
      initializeopenAction(request) {
        return hook('own', request);
      }
      openAction() {
        calls.push('open');
        return 'open';
      }
      listAction() {
        return 'list';
      }
    }
    const router = new host.Router();
    await tableOf(ROUTES, { controllers: [VaultController] }, router);
    const { http } = await serve(host, router);
    await http.get('/open').expect(200, 'open');
    assert.deepEqual(calls.splice(0), ['before', 'object', 'all', 'own', 'open']);
    for (const name of ['object', 'all', 'own']) {
      for (const [verdict, status] of Object.entries({ throws: 403, false: 403, status: 401, redirect: 302 })) {
        await http.get(`/open?${name}=${verdict}`).expect(status);
        assert.equal(calls.splice(0).at(-1), name);
      }
    }
    await http.get('/list?own=false').expect(200, 'list');
  });

  it('run before a cached page is sent', async () => {
    let renders = 0;
    class VaultController {
      initializeAction(request) {
        if (!request.header('x-user')) throw new HttpError(403);
      }
      openAction() {
        return `open ${++renders}`;
      }
    }
    const router = new host.Router({ cache: { store: memoryCache() } });
    const vault = new Router();
    await flow(vault, { routes: ROUTES, controllers: [VaultController] });
    router.group({ cache: '1m' }, (group) => group.mount('/', vault));
    const { http } = await serve(host, router);
    for (let visit = 0; visit < 2; visit++) await http.get('/open').set('X-User', 'amy').expect(200, 'open 1');
    await http.get('/open').expect(403);
  });

  it("include a part handler's matchWithParameters", async () => {
    class OnlyOpen extends DynamicRoutePart {
      override matchWithParameters(routePath, parameters) {
        return routePath !== 'locked' && super.matchWithParameters(routePath, parameters);
      }
    }
    class VaultController {
      indexAction(request) {
        return request.params.box;
      }
    }
    const router = new host.Router();
    const routes = [{ uriPattern: 'box/{box}', defaults: target('Vault'), routeParts: { box: { handler: OnlyOpen } } }];
    await tableOf(routes, { controllers: [VaultController] }, router);
    const { http } = await serve(host, router);
    await http.get('/box/a%20b').expect(200, 'a b');
    await http.get('/box/locked').expect(404);
  });
});

describe('a part handler with parameter-aware methods', () => {
  const tableWith = (handler) => tableOf([{ uriPattern: '{a}/end', routeParts: { a: { handler } } }]);

  it('leaves the rest to matchValue and resolveValue if they only say true', async () => {
    const isSecure = (_, parameters) => parameters.getValue('scheme') === 'https';
    const matchValue = (text) => text === 'x' && new MatchResult('X');
    const table = await tableWith({ matchWithParameters: isSecure, resolveWithParameters: isSecure, matchValue });
    const secure = { parameters: { scheme: 'https' } };
    assert.deepEqual(await valuesAt(table, '/x/end', secure), { a: 'X' });
    assert.equal(await valuesAt(table, '/y/end', secure), null);
    assert.equal(await valuesAt(table, '/x/end'), null);
    assert.equal(await table.resolve({ a: 'x' }, secure), '/x/end');
    assert.equal(await table.resolve({ a: 'x' }), null);
  });

  it('may have no other method, and is named if it returns something else', async () => {
    const table = await tableWith({
      matchWithParameters: (path) => (path === 'bad/end' ? 'yes' : new MatchResult(path)),
      resolveWithParameters: () => new ResolveResult('fixed'),
    });
    assert.deepEqual(await valuesAt(table, '/x/end'), { a: 'x/end' });
    assert.equal(await table.resolve({}), '/fixed/end');
    await refuses(table.match('/bad/end'), 'E_FLOW_HANDLER_RESULT', /matchWithParameters must give/);
  });
});

describe('a Flow guard that cannot be honoured', () => {
  const POLICY = 'privilegeTargets: {}';
  for (const [name, content, place] of [
    ['Policy.yaml', POLICY, /Policy\.yaml:1$/],
    ['Production/Policy.Admin.yaml', POLICY, /Policy\.Admin\.yaml:1$/],
    ['My.Demo:Policy.yaml', POLICY, /My\.Demo.Configuration.Policy\.yaml:1$/],
    ['Settings.yaml', 'Neos:\n  Flow:\n    security:\n      firewall:\n        rejectAll: true', /Settings\.yaml:4$/],
    ['Settings.Http.yaml', 'Neos:\n  Flow:\n    http:\n      middlewares: {', /Settings\.Http\.yaml:4$/],
  ] as const) {
    it(`gives a warning and a finding for ${name}`, async () => {
      const [seen, router] = [warnings(), new Router()];
      await flow(router, await appOf({ 'Routes.yaml': '', [name]: content }));
      assert.equal(seen.length, 1);
      assert.match(seen[0], /are not enforced/);
      assert.match(seen[0], place);
      assert.deepEqual(
        (await json(router, 'check')).findings.map(({ code }) => code),
        ['flow-policy'],
      );
    });
  }

  it('gives a warning for a hook that needs objects of Flow', async () => {
    const seen = warnings();
    class VaultController {
      initializeController() {}
    }
    await tableOf(ROUTES, { controllers: [VaultController] });
    assert.match(seen.join(), /VaultController\.initializeController is never called/);
  });
});

describe("a real project's YAML", () => {
  const INCLUDE = "- uriPattern: '<Sub>'\n  subRoutes: { Sub: { package: A } }";
  const UNKNOWN = "- uriPattern: '{a}'\n  allowedMethods: [GET]\n  routeParts:\n    a: { label: x }";

  it('may have keys that Flow ignores in a package, but not in the app', async () => {
    const seen = warnings();
    const settings = 'Neos: { Flow: { mvc: { routes: { A: { weight: 1 } } } } }';
    const table = await load({ 'Routes.yaml': INCLUDE, 'A:Routes.yaml': UNKNOWN, 'A:Settings.yaml': settings });
    assert.deepEqual(patternsOf(table), ['{a}', '{a}']);
    assert.deepEqual(
      seen.map((message) => /^Unknown key "(\w+)".*\.yaml:(\d)$/.exec(message)?.slice(1).join()),
      ['weight,1', 'allowedMethods,2', 'label,4'],
    );
    await refuses(load({ 'Routes.yaml': UNKNOWN }), 'E_UNKNOWN_OPTION', /allowedMethods/);
  });

  for (const line of [
    "  uriPattern:~'a'",
    "  uriPattern~: 'a'",
    "~~uriPattern: 'a'",
    "  uriPattern: 'a'~",
    "-~uriPattern: 'a'",
  ]) {
    it(`is refused for the no-break space in ${line}`, async () => {
      const text = `- name: 'x'\n${line.replaceAll('~', '\u00A0')}`;
      await assert.rejects(load({ 'Routes.yaml': text }), /^\w+: Line 2 holds a no-break space.*\n.*Routes\.yaml:2/);
    });
  }

  it('gives a warning if it loads with a misplaced no-break space, but not for one in a text or a comment', async () => {
    const seen = warnings();
    await load({ 'Routes.yaml': "# a:\u00A0\n- uriPattern: a\n  name: 'b:\u00A0c'\n  defaults:\n    d\u00A0: e" });
    assert.equal(seen.length, 1);
    assert.match(seen[0], /Line 5 holds a no-break space/);
  });

  it('is refused for the Markdown fence that it was copied with', async () => {
    await refuses(load({ 'Routes.yaml': '```yaml\n- uriPattern: a\n```' }), 'E_YAML_SYNTAX', /code fence.*\n.*:1$/);
  });

  it('is refused for the quotes around a lifetime in seconds', async () => {
    const text = "- uriPattern: a\n  cache:\n    lifetime: '3600'";
    await refuses(load({ 'Routes.yaml': text }), 'E_INVALID_OPTION', /Write 3600 without quotes/, /Routes\.yaml:3/);
  });
});
