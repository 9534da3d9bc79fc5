import assert from 'node:assert/strict';
import KoaRouter from '@koa/router';
import { Router } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { DynamicRoutePart, flow } from 'bothways/flow';
import { Router as RouterForKoa } from 'bothways/koa';
import { luminova } from 'bothways/luminova';
import fc from 'fast-check';
import { router as club, ready } from '../fixtures/cli/club.js';
import { routerOf, SECRET, SEED } from '../support/routes.js';
import { gitHubRouter } from './github.js';
import { bothways, handler, json } from './support.js';

/** Each finding as `level code indexes URL`. */
async function findings(router): Promise<string[]> {
  return (await json(router, 'check')).findings.map(({ level, code, routes, example }) =>
    [level, code, routes.map(({ index }) => index).join(), example?.url].join(' '),
  );
}

class StandardController {
  indexAction() {}
}

async function flowRouter(uriPatterns: string[], router = new Router()) {
  await flow(router, { controllers: [StandardController], routes: uriPatterns.map((uriPattern) => ({ uriPattern })) });
  return router;
}

describe('bothways check', function () {
  this.timeout(60_000);

  it('passes a sound app', async () => {
    await ready;
    assert.deepEqual(await bothways(club, 'check --strict'), {
      code: 0,
      stdout: 'Checked 10 routes: no problems.\n',
      stderr: '',
    });
  });

  it('fails on errors, and on warnings only with --strict', async () => {
    const ambiguous = routerOf(['/{a}/b', '/a/{b}']);
    assert.deepEqual(
      [(await bothways(ambiguous, 'check')).code, (await bothways(ambiguous, 'check --strict')).code],
      [0, 1],
    );
    assert.equal((await bothways(ambiguous, 'check --quiet')).stdout, 'Checked 2 routes: 0 errors, 1 warning.\n');
    const { code, stdout } = await bothways(routerOf(['/{s:slug}', '/{id:int}']), 'check');
    assert.equal(code, 1);
    assert.match(
      stdout,
      /^error unreachable: .*\n {2}#2 +GET +\/\{id:int\} .*routes.ts:\d+\n.*\n {2}GET \/1 goes to #1\n/,
    );
  });

  it('has no error for the GitHub table, and a true example for each warning', async () => {
    const router = gitHubRouter();
    const report = await json(router, 'check');
    assert.deepEqual([report.routes, report.errors], [1234, 0]);
    assert.ok(report.findings.some(({ code }) => code === 'ambiguous'));
    for (const { routes, example } of report.findings) {
      for (const { pattern } of routes) assert.ok(routerOf([pattern]).match('GET', example.url), example.url);
      const winner = router.match(example.method, example.url)!.route.name;
      assert.match(example.outcome, new RegExp(`goes to #${routes.find(({ name }) => name === winner).index}$`));
    }
  });

  const tables: [patterns: (string | RegExp)[], expected: string[]][] = [
    [['/u/{name}', '/u/new', '/u/{id:int}', '/u/{*rest}', '/{*all}'], []],
    [['/{a:int}', '/{b:alpha}', '/{c:uuid}.json'], []],
    [['/{x:\\d+}', '/{y:[0-9]{4}}'], ['error unreachable 2,1 /1111']],
    [['/{x:[^/]+}', '/{y}'], ['error unreachable 2,1 /a']],
    [['/a/{?id}', '/a'], ['error unreachable 2,1 /a']],
    [['/{x:a|b}', '/a', '/b'], ['error unreachable 1,2,3 /a']],
    [['/f/{*path}', /^\/f\/(\d+)$/], ['error unreachable 2,1 /f/1']],
    [['/f/{*path}', /\/f\/(\d+)$/], []],
    [['/{x:[a-zü]+}', '/{y:ü+}'], ['error unreachable 2,1 /%C3%BC']],
    [['/{x:(?!zz)[a-z]+}', '/{y:alpha}x'], ['warning ambiguous 1,2 /ax']],
    [['/{x:(?!zz)[a-z]+}', '/{y:[a-z]+}'], ['warning unreachable 2,1 /a']],
    [['/{id:int}', '/{n:\\d+}'], ['warning ambiguous 1,2 /1']],
    [['/{x:[\\w-]+}', '/{y:username}'], ['warning ambiguous 1,2 /a']],
    [['/{a}/b', '/a/{b}'], ['warning ambiguous 1,2 /a/b']],
    [['/{a}/b', '/a/{b}', '/a/b'], []],
    [['/{a}-{b}', '/{a}.{b}'], ['warning ambiguous 1,2 /a-.a']],
    [['/{id:int}', '/{card:\\d{16}}'], ['warning ambiguous 1,2 /1111111111111111']],
    [['/{*all}', /foo/], ['error unreachable 2,1 /foo']],
    [['/{*all}', /^\/caf%C3%A9$/], ['warning unreachable 2,1 /caf%C3%A9']],
    [['/{a:\\w+}-x', '/{b:\\d*}-x'], ['error unreachable 2,1 /1-x']],
  ];
  for (const [patterns, expected] of tables) {
    it(`finds ${expected.join() || 'nothing'} in ${patterns.join(' ')}`, async () => {
      assert.deepEqual(await findings(routerOf(patterns)), expected);
    });
  }

  const impossible: [pattern: string | RegExp, message: RegExp][] = [
    ['/dot/../x', /No browser can reach/],
    ['/dot/%2e/{x}', /No browser can reach/],
    ['/never/{a:^$}', /No text fits/],
    ['/nv/{a:a$b}', /No text fits/],
    [/^\/a^b/, /No text fits/],
    [/^users\/\d+$/, /starts with a slash/],
  ];
  for (const [pattern, message] of impossible) {
    it(`says why nothing gets to ${String(pattern)}`, async () => {
      const [finding, ...others] = (await json(routerOf([pattern]), 'check')).findings;
      assert.deepEqual([finding.level, finding.code, others], ['error', 'unreachable', []]);
      assert.match(finding.message, message);
    });
  }

  it('wants the first slash of a RegExp after a prefix too', async () => {
    const router = routerOf([/^\/x$/, /^y$/], { prefix: '/p' });
    assert.deepEqual([router.match('GET', '/py'), router.match('GET', '/p/y')], [null, null]);
    assert.deepEqual(await findings(router), ['error unreachable 2 ']);
  });

  it('finds a host that nothing fits', async () => {
    const router = new Router();
    router.get('/a', { host: '{x:a$b}.test' }, handler);
    router.get('/b', { host: '{x}.test:8080' }, handler);
    assert.deepEqual(await findings(router), ['error unreachable 1 ']);
  });

  it('passes a route that has a URL, even if it finds none', async () => {
    const urls: [pattern: string | RegExp, url: string][] = [
      ['/{a:(?=.*\\d)[a-z\\d]+}', '/a1'],
      ['/{a:(?=(a+))\\1}', '/a'],
      ['/{a:\\p{Script=Hebrew}+}', '/%D7%90'],
      ['/{a:a\\tb}', '/a%09b'],
      ['/{a:(^a$|^b$)}', '/b'],
      ['/{a:a(?:$|-)b}', '/a-b'],
      ['/{a:https?://.+}', '/http://a'],
      ['/.well-known/...', '/.well-known/...'],
      [/(?:^|\/)admin(?:\/|$)/, '/admin'],
    ];
    for (const [pattern, url] of urls) {
      const router = routerOf([pattern]);
      assert.ok(router.match('GET', url), url);
      assert.deepEqual(await findings(router), [], url);
    }
  });

  it('says that no text fits a regex only if none does', async () => {
    const atoms = fc.constantFrom('a', 'b?', 'a*', '^', '$', '(?:^|b)', '(?:$|b)', '(?:a$)*', '(?:^a)+', '|');
    const longer = (texts: string[]) => texts.flatMap((text) => [`${text}a`, `${text}b`]);
    const texts = [1, 2, 3, 4].reduce((all) => longer(['', ...all]), [] as string[]);
    let dead = 0;
    const property = fc.asyncProperty(fc.array(atoms, { minLength: 1, maxLength: 4 }), async (parts) => {
      const router = routerOf([`/{x:(?:${parts.join('')})}`]);
      if (!(await findings(router)).includes('error unreachable 1 ')) return;
      dead++;
      assert.deepEqual(
        texts.filter((text) => router.match('GET', `/${text}`)),
        [],
      );
    });
    await fc.assert(property, { seed: SEED, numRuns: 100 });
    assert.ok(dead > 5);
  });

  it('calls a route unreachable just if no URL reaches it', async () => {
    const segments = ['a', '1', '{p}', '{p:int}', '{p:slug}', '{p:a|1}', '{p:[^1]+}', '{p}.{q}', '{*p}', '{?p}'];
    const values = ['a', 'b', '1', '2', '11', 'a1', 'A1', 'B', 'a.a', '1.1'];
    const longer = (paths: string[]) => paths.flatMap((path) => values.map((value) => `${path}/${value}`));
    const urls = ['/', ...longer(['']), ...longer(longer([''])), ...longer(longer(longer([''])))];
    const pattern = fc
      .array(fc.constantFrom(...segments), { minLength: 1, maxLength: 2 })
      .map((parts) => parts.map((part, at) => `/${part.replace(/[pq]\b/g, `$&${at}`)}`).join(''));
    let dead = 0;
    const property = fc.asyncProperty(fc.array(pattern, { minLength: 4, maxLength: 9 }), async (patterns) => {
      const router = new Router();
      for (const one of patterns) {
        try {
          router.get(one, handler);
        } catch {
          // A duplicate, or an optional parameter before a required one.
        }
      }
      const reached = new Set(urls.map((url) => router.match('GET', url)?.route.pattern));
      const reported = (await json(router, 'check')).findings.filter(({ level }) => level === 'error');
      dead += reported.length;
      assert.deepEqual(
        reported.map(({ routes }) => routes[0].pattern),
        router.list().flatMap((route) => (reached.has(route.pattern) ? [] : route.pattern)),
      );
    });
    await fc.assert(property, { seed: SEED, numRuns: 150 });
    assert.ok(dead > 10);
  });

  it('takes methods, hosts, schemes, kinds and letter case into account', async () => {
    const router = routerOf([], { caseSensitive: false });
    for (const options of [{ host: 'a.test' }, { host: '{x}.test', when: 'ajax', scheme: 'https' }] as const) {
      router.get('/one/{s:slug}', options, handler);
    }
    router.post('/one/{s:slug}', handler);
    router.any('/one/{id:int}', handler);
    assert.deepEqual(await findings(router), []);
    router.get('/Two/{s:slug}', { host: '{x}.test' }, handler);
    router.get('/two/{id:int}', { host: '{y:alpha}.test' }, handler);
    assert.deepEqual(await findings(router), ['error unreachable 6,5 http://a.test/two/1']);
  });

  it('takes exclusions into account', async () => {
    const router = new Router();
    router.group({ prefix: '/p', exclude: ['api'] }, (group) => {
      group.get('/{s:slug}', handler);
      group.get('/api/x', handler);
    });
    router.get('/p/{word:[a-z]+}', handler);
    assert.deepEqual(await findings(router), ['warning ambiguous 1,3 /p/a', 'error unreachable 2 /p/api/x']);
  });

  it('follows the order of a Flow table, which comes after other routes', async () => {
    assert.deepEqual(await findings(await flowRouter(['p/new', 'p/{id}'])), []);
    assert.deepEqual(await findings(await flowRouter(['p/{id}', 'p/new'])), ['error unreachable 2,1 /p/new']);
    assert.deepEqual(await findings(await flowRouter(['p/{id}'], routerOf(['/{*all}']))), []);
    const router = new Router();
    router.any('/{*all}', handler);
    assert.deepEqual(await findings(await flowRouter(['p/{id}'], router)), ['error unreachable 2,1 /p/a']);
  });

  it('does not trust, and survives, the code of part handlers and types', async () => {
    class Failing extends DynamicRoutePart {
      override matchValue(): boolean {
        throw new Error('No database.');
      }
    }
    const types = { json: { pattern: /.+/, parse: JSON.parse } };
    const router = routerOf(['/data/{value:json}', '/data/{other}'], { types });
    const routes = [{ uriPattern: '{node}', routeParts: { node: { handler: Failing } } }, { uriPattern: 'about' }];
    await flow(router, { controllers: [StandardController], routes });
    assert.deepEqual(await findings(router), []);
  });

  it('checks Fat-Free, Luminova and adopted routes', async () => {
    const router = new RouterForKoa();
    fatFree(router).route('GET /beer/*', handler);
    luminova(router).get('/blog/(:alphanumeric)', handler);
    luminova(router).get('/blog/(:int)', handler);
    router.get('/moved/{id}', handler);
    router.adopt(new KoaRouter().get('/moved/:id', handler).get('/moved/new', handler));
    assert.deepEqual(await findings(router), [
      'warning ambiguous 4,5 /moved/a',
      'error unreachable 3,2 /blog/1',
      'error unreachable 6,5 /moved/new',
    ]);
  });

  describe('of regexes', () => {
    const slow = ['/{x:(a+)+b}', '/p/{n:int}/{x:(\\w+\\s?)*}/z', '/{x:(a|aa)+}', '/{x:(abc|abc)+d}', /^\/n\/(\d+)*$/];
    for (const pattern of slow) {
      it(`proves that ${String(pattern)} can stall`, async () => {
        const [finding, ...others] = (await json(routerOf([pattern]), 'check')).findings;
        assert.deepEqual([finding.level, finding.code, others], ['error', 'backtracking', []]);
        assert.ok(finding.example.url.length < 200);
      });
    }

    it("is not stalled itself by another route's path", async () => {
      const router = routerOf(['/{x:(a+)+b}', '/{sha:[a-f\\d]{40}}']);
      assert.match((await findings(router)).join(), /error backtracking 1 /);
    });

    it('looks into types and hosts', async () => {
      const router = routerOf(['/{x:words}'], { types: { words: /([a-z]+)*/ } });
      router.get('/h/h', { host: '{x:([^a.]+)+x}.test' }, handler);
      assert.deepEqual(
        (await findings(router)).map((one) => one.split(' ', 3).join(' ')),
        ['error backtracking 1', 'error backtracking 2'],
      );
    });

    it('only warns of one that needs a long URL, and passes sound ones', async () => {
      assert.match((await findings(routerOf([/^\/\d+\d+\d+$/]))).join(), /^warning backtracking 1 [^,]*$/);
      assert.deepEqual(
        await findings(routerOf(['/a/{x:[a-z]+(?:-[a-z]+)*}', '/b/{x:.+\\.json}', /^\/c\/(.*)\/(.*)$/])),
        [],
      );
    });
  });

  describe('of redirects', () => {
    const redirecting = (redirects: Record<string, string>, options?) => {
      const router = new Router(options);
      for (const [from, to] of Object.entries(redirects)) router.redirect(from, to);
      router.get('/users/{id:int}', { name: 'user' }, handler);
      return router;
    };

    it('reports a loop once, and runs no middleware', async () => {
      const router = redirecting({ '/in': '/a/x', '/a/{i}': '/b/{i}', '/b/{i}': '/a/{i}' });
      router.use(() => assert.fail('Middleware ran.'));
      assert.deepEqual(await findings(router), ['error redirect-loop 2,3 /in']);
    });

    it('finds loops that grow, that need one value, or that pass through baseUrl', async () => {
      assert.deepEqual(await findings(redirecting({ '/g/{*p}': '/g/g/{*p}' })), ['error redirect-loop 1 /g/a']);
      assert.deepEqual(await findings(redirecting({ '/a/{i}': '/b/{i}', '/b/q': '/a/q' })), [
        'error redirect-loop 2,1 /b/q',
      ]);
      const absolute = redirecting({ '/a': 'https://x.test/app/b', '/b': '/a' }, { baseUrl: 'https://x.test/app' });
      assert.deepEqual(await findings(absolute), ['error redirect-loop 2,1 /app/a']);
    });

    it('passes chains, other sites, and values that only some targets take', async () => {
      assert.deepEqual(
        await findings(redirecting({ '/a/{id}': '/b/{id}', '/b/{id}': 'user', '/c': 'https://x.test/c' })),
        [],
      );
    });

    it('reports an unknown name and a missing value, also in Fat-Free', async () => {
      const router = redirecting({ '/a': 'usr', '/b': 'user' });
      fatFree(router).redirect('GET /c', '@gone');
      fatFree(router).redirect('GET /d', '@user(id=1)');
      assert.deepEqual(await findings(router), [
        'error redirect-target 1 /a',
        'error redirect-target 2 /b',
        'error redirect-target 4 /c',
      ]);
      assert.match((await bothways(router, 'check')).stdout, /Did you mean "user"/);
    });
  });

  describe('of links', () => {
    it('warns where a link to a named route leads to another', async () => {
      const router = routerOf(['/users/new', '/kinds/all']);
      router.get('/users/{name}', { name: 'user' }, handler);
      router.get('/kinds/{kind}', { name: 'kind', bind: { kind: ['tug'] } }, handler);
      assert.deepEqual(await findings(router), ['warning round-trip 3,1 /users/new']);
      assert.equal(router.match('GET', router.uri('user', { name: 'new' }))!.route.name, undefined);
    });

    it('reports Flow routes that do not match their own links', async () => {
      const router = await flowRouter(['Shop/{x}', 'Caps', 'über/{y}'], new Router({ prefix: '/P' }));
      assert.deepEqual(await findings(router), ['error round-trip 1 /P/shop/a', 'error round-trip 2 /P/caps']);
      assert.equal((await json(router, 'match /P/shop/a')).matched, false);
      assert.match((await bothways(router, 'check')).stdout, /toLowerCase: false/);
    });

    it('passes capitals in Flow if links keep them, or if another route writes or takes the links', async () => {
      const router = new Router();
      await flow(router, { controllers: [StandardController], routes: [{ uriPattern: 'Caps', toLowerCase: false }] });
      for (const one of [router, await flowRouter(['caps', 'Caps']), await flowRouter(['Caps', 'caps'])]) {
        assert.deepEqual(await findings(one), []);
      }
    });

    it('asks no part handler for a link', async () => {
      class Storing extends DynamicRoutePart {
        override resolveValue(): boolean {
          throw new Error('A name was stored.');
        }
      }
      const router = new Router();
      const routes = [{ uriPattern: 'a/{x}', routeParts: { x: { handler: Storing } } }, { uriPattern: 'b/{x}' }];
      await flow(router, { controllers: [StandardController], routes });
      assert.deepEqual(await findings(router), []);
    });

    it('reports a type that cannot write what it reads', async () => {
      const day = { pattern: /\d{4}-\d\d-\d\d/, parse: (text: string) => new Date(text) };
      const types = {
        day,
        sound: { ...day, format: (date) => date.toISOString().slice(0, 10) },
        page: { pattern: /\d+/, parse: (text: string) => Number(text) + 1 },
      };
      assert.deepEqual(await findings(routerOf(['/a/{d:day}', '/b/{d:sound}', '/c/{p:page}'], { types })), [
        'warning round-trip 1 /a/1111-11-11',
        'error round-trip 3 /c/2',
      ]);
    });
  });

  it('reports a signed route without a secret', async () => {
    const inner = new Router();
    inner.get('/in/{id:int}', { signed: true }, handler);
    assert.deepEqual(await findings(inner), ['error missing-secret 1 /in/1']);
    await assert.rejects(inner.dispatch({ url: '/in/1' }), { code: 'E_NO_SECRET' });
    assert.deepEqual(await findings(new Router({ secret: SECRET }).mount('/', inner)), []);
  });

  it('reports Flow routes whose controller or action is missing', async () => {
    const router = new Router();
    const routes = [
      { uriPattern: 'a', defaults: { '@package': 'My.Demo', '@controller': 'Gone' } },
      { uriPattern: 'b(/{@action})', defaults: { '@action': 'gone' } },
      { uriPattern: 'c/{@controller}' },
    ];
    await flow(router, { controllers: [StandardController], routes });
    assert.deepEqual(await findings(router), ['error missing-controller 1 /a', 'error missing-controller 2 /b']);
    assert.match(
      (await bothways(router, 'check')).stdout,
      /no controller My\\Demo\\Controller\\GoneController.*has no goneAction/s,
    );
    assert.equal((await router.dispatch({ url: '/b' })).status, 404);
  });
});
