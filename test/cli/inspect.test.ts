import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { flow } from 'bothways/flow';
import { router as club, ran, ready } from '../fixtures/cli/club.js';
import { routerOf } from '../support/routes.js';
import { bothways, handler, json } from './support.js';

async function refusal(router, line: string | string[]) {
  const { code, stdout, stderr } = await bothways(router, line);
  assert.deepEqual([code, stdout], [1, '']);
  assert.doesNotMatch(stderr, /^\s+at /m);
  return stderr;
}

describe('bothways list', () => {
  it('refuses a method that does not exist', async () => {
    assert.match(await refusal(club, 'list --method FOO'), /--method must be an HTTP method, not "FOO"/);
  });

  before(() => ready);

  it('lists every notation, in aligned columns', async () => {
    const notations = (await json(club, 'list')).map(({ notation }) => notation);
    assert.deepEqual([...new Set(notations)], ['native', 'fat-free', 'luminova', 'adopted', 'flow']);
    const lines = (await bothways(club, 'routing:list')).stdout.split('\n');
    assert.match(
      lines[3]!,
      /^ 3 {2}GET +https:\/\/\{tenant\}.club.example\/desk +desk +test.fixtures.cli.club.ts:\d+$/,
    );
    assert.deepEqual(
      new Set(lines.slice(1, 11).map((line) => line.indexOf('test'))),
      new Set([lines[0]!.indexOf('Source')]),
    );
    assert.equal(lines[12], '10 routes');
  });

  it('filters, and keeps the indexes', async () => {
    const indexes = async (filter: string) => (await json(club, `list ${filter}`)).map(({ index }) => index);
    assert.deepEqual(await indexes('--method post'), [2, 5, 10]);
    assert.deepEqual(await indexes('--name FLIGHTS --method head'), [1]);
    assert.deepEqual(await indexes('--path /b'), [6, 7]);
    assert.deepEqual(await indexes('--middleware audit'), [2]);
    assert.deepEqual(await indexes('--notation flow'), [9, 10]);
    assert.deepEqual(await indexes('showAction'), [9, 10]);
    assert.deepEqual(await bothways(club, 'list nothing'), { code: 0, stdout: '0 of 10 routes\n', stderr: '' });
    assert.match(await refusal(club, 'list --notation php'), /must be one of native, flow/);
  });

  it('shows handlers and middleware with --long', async () => {
    assert.match((await bothways(club, 'list store --long')).stdout, /page +VerifyCsrf, signIn, logger, audit/);
  });
});

describe('bothways show', () => {
  before(() => ready);

  it('shows the middleware in the order in which it runs', async () => {
    ran.length = 0;
    await club.dispatch({ method: 'POST', url: '/flights', body: { from: 'a', to: 'b' } });
    assert.deepEqual((await json(club, 'show flights.store')).middleware, ['VerifyCsrf', ...ran]);
    const { stdout } = await bothways(club, 'show 2');
    assert.match(stdout, /1\. VerifyCsrf +priority -1\n +2\. signIn +priority 10/);
    assert.match(stdout, /Source +test.fixtures.cli.club.ts:\d+\n +Options +validate +'zod schema \(from, to\)'/);
  });

  it('shows parameters, options, and only the hooks that can apply', async () => {
    const { parameters, options, before } = await json(club, 'show flights.show');
    assert.deepEqual(parameters, [
      { name: 'id', type: 'int', optional: false },
      { name: 'leg', type: 'string', optional: true, binding: 'out | home' },
    ]);
    assert.deepEqual([options, before], [{ cache: '10m' }, ['countVisit on /flights/*']]);
  });

  it('shows the defaults and the parts of a Flow route', async () => {
    const { options } = await json(club, 'flow:routing:show 10');
    assert.deepEqual(
      [options.defaults['@package'], options.routeParts],
      ['My.Demo', { locale: { handler: 'LocalePart' } }],
    );
  });

  it('refuses a wrong index, a wrong name, and a label that repeats', async () => {
    assert.match(await refusal(club, 'show 0'), /no route 0: the app has 10 routes, counted from 1/);
    assert.match(await refusal(club, 'show 11'), /no route 11/);
    assert.match(await refusal(club, 'show flight.show'), /Did you mean "flights.show"/);
    assert.match(await refusal(club, 'show Product'), /Pass an index: 9, 10/);
  });
});

describe('bothways match', () => {
  before(() => ready);

  const hits = {
    '/flights/7?tab=crew#top': [1, { id: 7 }],
    '/flights --method post': [2, {}],
    'https://north.club.example/desk': [3, { tenant: 'north' }],
    '/log/show --when cli': [4, {}],
    '/beer/kölsch': [6, { kind: 'kölsch' }],
    '/blog/3 --method HEAD': [7, { 0: '3' }],
    '/legacy/3': [8, { id: '3' }],
  };
  for (const [line, expected] of Object.entries(hits)) {
    it(`finds the route for ${line}, and runs none of it`, async () => {
      ran.length = 0;
      const { route, params } = await json(club, `match ${line}`);
      assert.deepEqual([route.index, params, ran], [...expected, []]);
    });
  }

  it('gives routing parameters to Flow, and shows the controller and the tags', async () => {
    const { code, stdout } = await bothways(club, 'routing:match /shop/de --parameters {"locale":"de"}');
    assert.equal(code, 0);
    assert.match(stdout, /My\\Demo\\Controller\\ProductController::showAction\n.*locale +'de'.*Tags.* locale\n/s);
  });

  it('takes a URL with the path of baseUrl', async () => {
    assert.equal((await json(routerOf(['/a'], { baseUrl: '/app' }), 'match /app/a')).matched, true);
  });

  const misses = {
    '/flights --method PUT': 'It takes POST, not PUT.',
    '/flights/seven': '"seven" does not fit {id:int}.',
    '/flihgts/7/out': '"flihgts" is not "flights".',
    '/Flights/7/out': '"Flights" is not "flights". Letter case counts.',
    '/flights/7/out/and/back': 'It ends before /and/back.',
    '/beer': 'The path ends where it needs /{kind}.',
    'http://other.example/desk':
      'It needs the host {tenant}.club.example, not other.example. It needs https, not http.',
    '/log/show': 'It takes only cli requests: try --when cli.',
    '/shop/fr': 'A part handler or an object lookup refused it.',
  };
  for (const [line, reason] of Object.entries(misses)) {
    it(`says why ${line} misses`, async () => {
      assert.equal((await json(club, `match ${line}`)).nearest[0].reason, reason);
      const { code, stdout } = await bothways(club, `match ${line}`);
      assert.deepEqual([code, stdout.includes(reason)], [1, true]);
    });
  }

  it('explains trailing slashes and exclusions', async () => {
    const router = routerOf(['/a', '/b/'], { trailingSlash: 'strict' });
    router.group({ prefix: '/c', exclude: ['api'] }, (group) => group.get('/{page}', handler));
    const reason = async (path: string) => (await json(router, `match ${path}`)).nearest[0].reason;
    assert.equal(await reason('/a/'), 'It has no trailing slash.');
    assert.equal(await reason('/b'), 'It needs a trailing slash.');
    assert.equal(await reason('/c/api'), 'Its group excludes this path.');
  });

  it('refuses bad input with the remedy', async () => {
    assert.match(await refusal(club, 'match flights'), /Write \/flights/);
    assert.match(
      await refusal(club, 'match /a --parameters {locale:1}'),
      /--parameters is not valid JSON.*\n {2}Quote it/,
    );
    assert.match(await refusal(club, 'match /a --parameters []'), /is not a JSON object/);
    assert.match(await refusal(club, 'match /a --method GTE'), /--method must be .*Did you mean "GET"/);
    assert.match(await refusal(club, 'match /beer/%zz'), /broken escape/);
    assert.match(await refusal(club, 'match /products/%zz'), /broken escape/);
  });
});

describe('bothways resolve', () => {
  before(() => ready);

  const uri = async (line: string, router = club) => (await json(router, `resolve ${line}`)).uri;

  it('prints the URI of a named route, and nothing else', async () => {
    assert.deepEqual(await bothways(club, 'resolve flights.show id=7'), {
      code: 0,
      stdout: '/flights/7\n',
      stderr: '',
    });
    assert.equal(await uri('flights.show --values {"id":7} tag=a tag=b=c'), '/flights/7?tag=a&tag=b%3Dc');
    assert.equal(await uri('beer kind=ale --absolute'), 'https://club.example/beer/ale');
    assert.equal(await uri('legacy id=1'), '/legacy/1');
  });

  it('signs', async () => {
    const [lasting, expiring] = [await uri('beer kind=ale --signed'), await uri('beer kind=ale --expires 10m')];
    assert.deepEqual([club.hasValidSignature(lasting), club.hasValidSignature(expiring)], [true, true]);
    assert.match(expiring, /expires_at=/);
  });

  it("takes Flow's values and flags", async () => {
    const flags = 'My.Demo --controller Product --action show --additional-arguments={"product":"chair"}';
    assert.equal(await uri(flags), '/products/chair');
    assert.equal(await uri(`${flags} --format json --force-absolute-uri`), 'https://club.example/products/chair.json');
    assert.equal(await uri(`${flags} --absolute --base-uri http://x.test/in`), 'http://x.test/in/products/chair');
    assert.equal(await uri('@package=My.Demo @controller=Product @action=show product=a'), '/products/a');
  });

  it("has Flow's defaults, and fails with the values that no route takes", async () => {
    const router = new Router();
    const defaults = { '@package': 'A.B', '@controller': 'Standard', '@action': 'index', '@format': 'html' };
    await flow(router, { routes: [{ uriPattern: 'welcome', defaults }] });
    const { stdout } = await bothways(router, 'routing:resolve A.B --force-absolute-uri');
    assert.match(stdout, /^Route resolved: http:\/\/localhost\/welcome\n.*no such controller/s);
    const missed = await bothways(router, 'routing:resolve A.B --subpackage C');
    assert.equal(missed.code, 1);
    assert.match(missed.stdout, /No route resolves.*@subpackage +'C'/s);
  });

  it('refuses bad input with the remedy', async () => {
    assert.match(await refusal(club, 'resolve'), /Which route\?/);
    assert.match(await refusal(club, 'resolve flights.show'), /"id" is missing/);
    assert.match(await refusal(club, 'resolve flights.show 7'), /Write "7" as KEY=VALUE/);
    assert.match(await refusal(club, 'resolve beer kind=a --expires 10'), /Expected a duration/);
    assert.match(await refusal(club, 'resolve My.Demo --additional-arguments {'), /not valid JSON/);
    assert.match(await refusal(club, 'resolve My.Demo --base-uri x.test'), /--base-uri must be a URL/);
    assert.match(await refusal(routerOf([]), 'resolve home'), /No route is named "home"/);
    assert.match(await refusal(routerOf([]), 'resolve A --action b'), /--action asks for a Flow route/);
    assert.match((await bothways(club, 'resolve flight.show')).stdout, /Did you mean "flights.show"/);
  });
});
