import assert from 'node:assert/strict';
import { html, Router } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { onEveryHost, serve } from '../../support/hosts.js';

function declare(router) {
  const f3 = fatFree(router);
  f3.route('GET @beer_list: /beer', () => 'all');
  f3.route('GET @beer_village_list: /beer/@country/@village', (request) => request.params);
  f3.route('GET @complex:/resize/@format/*/sep/*', (request) => f3.alias('complex', request.query, request));
  f3.route('GET @map: /map*', () => 'map');
  return f3;
}

describe('Fat-Free links', () => {
  it('take values as an object or as text, with a query and a fragment', () => {
    const { alias } = declare(new Router());
    assert.equal(alias('beer_list'), '/beer');
    assert.equal(alias('beer_village_list', 'country=Germany,village=Rhine'), '/beer/Germany/Rhine');
    assert.equal(alias('beer_village_list', ' @country = Germany , @village=Rhine'), '/beer/Germany/Rhine');
    assert.equal(alias('beer_village_list', { country: 'a/b', '@village': 5, surplus: 1 }), '/beer/a%2Fb/5');
    assert.equal(alias('beer_list', null, { page: 2 }, 'top'), '/beer?page=2#top');
    assert.equal(alias('beer_list', '', 'a=1&b=x%20y'), '/beer?a=1&b=x%20y');
  });

  it('encode a value once, whether or not the text had it encoded', () => {
    const { alias } = declare(new Router());
    assert.equal(alias('beer_village_list', 'country=C%C3%B4te%2C,village=Côte'), '/beer/C%C3%B4te%2C/C%C3%B4te');
  });

  it('take both spellings of wildcard values', () => {
    const { alias } = declare(new Router());
    const expected = '/resize/20x20/foo/bar/sep/baz.gif';
    assert.equal(alias('complex', 'format=20x20,2=foo/bar,3=baz.gif'), expected);
    assert.equal(alias('complex', 'format=20x20,*=[foo/bar,baz.gif]'), expected);
    assert.equal(alias('complex', { 1: '20x20', '*': ['foo/bar', 'baz.gif'] }), expected);
    assert.equal(alias('map'), '/map');
    assert.equal(alias('map', '*=/a/b'), '/map/a/b');
  });

  it('move a name that is declared again', () => {
    const f3 = declare(new Router());
    f3.route('GET @beer_list: /beer/@country', () => 'some');
    assert.equal(f3.alias('beer_list', 'country=Germany'), '/beer/Germany');
  });

  it('build a path or a URL', () => {
    const { build } = declare(new Router());
    assert.equal(build('/a/{@b}c/*?to=me@example.com', 'b=1,2=x/y'), '/a/1c/x/y?to=me@example.com');
    assert.equal(build('https://example.com/@a', { a: 'b c' }), 'https://example.com/b%20c');
    assert.equal(build('@name.html', { name: 'index' }), 'index.html');
  });

  it('throw for an unknown name, a missing value and unreadable values', () => {
    const f3 = declare(new Router());
    assert.throws(() => f3.alias('beer_lst'), /Did you mean "beer_list"/);
    assert.throws(() => f3.reroute('@beer_lst'), { code: 'E_UNKNOWN_ROUTE' });
    assert.throws(() => f3.alias('beer_village_list', 'country=Germany'), /"village" is missing/);
    assert.throws(() => f3.alias('beer_list', 'Germany'), /Write 'a=1,b=2'/);
    assert.throws(() => f3.redirect('GET /a', '/b/@id'), /needs "id"/);
    assert.throws(() => f3.redirect('GET /a', '@b(c'), /Write @name.*\n.*links\.test\.ts/);
  });
});

onEveryHost('Fat-Free links in a request', (host) => {
  async function start(options = {}) {
    const router = new host.Router(options);
    return { router, f3: declare(router), ...(await serve(host, router)) };
  }

  it('fill missing tokens from the request, wherever it is passed', async () => {
    const { f3, http } = await start();
    f3.route('GET /from/@country/@village', (request) => [
      f3.alias(request, 'beer_village_list', 'village=Rhine'),
      f3.alias('beer_village_list', request),
      f3.alias('beer_village_list', {}, { a: 1 }, 'f', request),
      f3.build('/@village/@country', request),
      html`<a href="${f3.alias('beer_list', request)}">`.toString(),
    ]);
    await http
      .get('/from/de/a%20b')
      .expect(200, ['/beer/de/Rhine', '/beer/de/a%20b', '/beer/de/a%20b?a=1#f', '/a%20b/de', '<a href="/beer">']);
    await http.get('/resize/1x1/a/b/sep/c?3=d').expect(200, '/resize/1x1/a/b/sep/d');
  });

  for (const [target, location] of [
    ['@beer_list', '/beer'],
    ['@beer_village_list(@country=Germany,@village=Rhine)', '/beer/Germany/Rhine'],
    ['@beer_village_list(village=Rhine)?a=1#top', '/beer/fr/Rhine?a=1#top'],
    [['beer_village_list', { village: 'Ay' }, { a: 1 }], '/beer/fr/Ay?a=1'],
    ['/newpage', '/newpage'],
    ['newpage', '/newpage'],
    ['/wine/@country/@someone?to=a@country', '/wine/fr/@someone?to=a@country'],
    ['http://www.anotherexample.org/', 'http://www.anotherexample.org/'],
    [undefined, '/go/fr?q=1'],
  ] as const) {
    it(`reroute ${JSON.stringify(target)} to ${location}, below the base path`, async () => {
      const { f3, http } = await start({ baseUrl: '/app' });
      f3.route('GET|PUT /go/@country', (request) => f3.reroute(target, request.method === 'PUT'));
      const expected = location.startsWith('/') ? `/app${location}` : location;
      await http.get('/go/fr?q=1').expect(302).expect('Location', expected);
      await http.put('/go/fr?q=1').expect(301).expect('Location', expected);
    });
  }

  it('never reroute to another site because of the path', async () => {
    const { f3, http } = await start();
    f3.redirect('GET /old/*/to/@page', '/*/@page');
    f3.route('GET /*', () => f3.reroute());
    await http.get('//example.org/a').expect(302).expect('Location', '/example.org/a');
    await http.get('/old//to/example.org').expect(404);
  });

  it('redirect for good unless told otherwise, with the tokens and the query', async () => {
    const { f3, http } = await start();
    f3.redirect('GET|HEAD /obsoletepage', '/newpage');
    f3.redirect('GET /ale/@country', '@beer_village_list(village=Rhine)#top', false);
    f3.redirect('GET /old/@id/*', '/new/*/@id');
    f3.redirect('GET /blog/@post', 'https://example.org/@author/@post');
    await http.head('/obsoletepage').expect(301).expect('Location', '/newpage');
    await http.post('/obsoletepage').expect(405);
    await http.get('/ale/de?a=1').expect(302).expect('Location', '/beer/de/Rhine?a=1#top');
    await http.get('/old/7/a/b').expect(301).expect('Location', '/new/a/b/7');
    await http.get('/blog/7').expect(301).expect('Location', 'https://example.org/@author/7');
  });

  it('lead into the mount of their router', async () => {
    const inner = new Router();
    const f3 = declare(inner);
    f3.route('GET /go', () => f3.reroute('@beer_list'));
    const { http } = await serve(host, new host.Router().mount('/pub', inner));
    await http.get('/pub/go').expect(302).expect('Location', '/pub/beer');
  });
});

describe('a Fat-Free mock', () => {
  function start() {
    const f3 = fatFree(new Router({ baseUrl: 'https://example.com/app' }));
    const echo = async (request) => ({ ...request.params, query: { ...request.query }, body: await request.body() });
    f3.route('GET|POST|PUT @echo: /echo/@id', async (request) => JSON.stringify(await echo(request)));
    f3.route('GET /kind [ajax]', (request) => `ajax ${request.header('x-a')}`);
    f3.route('GET /log/show [cli]', (request) => `${request.isCli} ${request.query.limit as string}`);
    return f3;
  }

  it('sends its fields as the query or as a form, unless there is a body', async () => {
    const { mock } = start();
    const seen = async (...args: Parameters<typeof mock>) => JSON.parse((await mock(...args)).body as string);
    assert.deepEqual(await seen('GET /echo/1?a=1', { b: 2 }), { id: '1', query: { a: '1', b: '2' } });
    assert.deepEqual(await seen('POST @echo(id=2)', { b: 2 }), { id: '2', query: {}, body: { b: '2' } });
    assert.deepEqual(await seen('PUT /echo/3', { b: 2 }, null, 'text'), { id: '3', query: {}, body: 'text' });
  });

  it('takes the kind of request from its modifier', async () => {
    const { mock } = start();
    assert.equal((await mock('GET /kind [ajax]', null, { 'X-A': '1' })).body, 'ajax 1');
    assert.equal((await mock('GET /log/show?limit=50 [cli]')).body, 'true 50');
    assert.equal((await mock('GET /log/show')).status, 404);
  });

  it('refuses the shell syntax', async () => {
    await assert.rejects(start().mock('GET log show --limit=50 [cli]'), /one verb and a path/);
  });
});
