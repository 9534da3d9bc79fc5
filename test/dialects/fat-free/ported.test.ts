import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { html, Router, respond } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { memoryCache } from 'bothways/stores';
import { json } from '../../cli/support.js';
import { onEveryHost, serve } from '../../support/hosts.js';
import { ownFolder } from '../../support/services.js';
import { captureWarnings } from '../../support/warnings.js';
import { warnings } from '../flow/support.js';

class Page {
  static about() {
    return 'about';
  }
  home(request) {
    return `home ${request.route.name} ${request.isCurrent('start')}`;
  }
  other() {
    return 'other';
  }
}

async function load(lines: string[], router = new Router()) {
  const file = join(await ownFolder(), 'routes.ini');
  await writeFile(file, lines.join('\n'));
  await fatFree(router, { classes: [Page] }).config(file);
  return router;
}

onEveryHost('Code that was ported from Fat-Free', (host) => {
  async function start(classes = {}) {
    const router = new host.Router({ cache: { store: memoryCache() } });
    return { router, f3: fatFree(router, { classes }), ...(await serve(host, router)) };
  }

  it("has its hooks found in any letter case, and a child's overrides its parent's", async () => {
    captureWarnings();
    const calls: string[] = [];
    class Parent extends Page {
      beforeRoute() {
        calls.push('parent');
      }
      AFTERROUTE() {
        calls.push('after');
      }
    }
    class Child extends Parent {
      beforeroute(request) {
        calls.push('child');
        return request.hasQuery('key');
      }
    }
    const { router, f3, http } = await start({ Child });
    f3.route('GET /other', 'Child->other');
    f3.route('GET /about', 'Child::about');
    for (const path of ['/other', '/about']) {
      await http.get(path).expect(403);
      await http.get(`${path}?key`).expect(200);
      assert.deepEqual(calls.splice(0), ['child', 'child', 'after']);
    }
    router.get('/native', [Child, 'other']);
    await http.get('/native').expect(403);
    assert.deepEqual(calls, ['parent', 'child']);
  });

  it('names its methods in any letter case', async () => {
    class Child extends Page {
      OTHER() {
        return 'overridden';
      }
      Get() {
        return 'got';
      }
    }
    const { f3, http } = await start({ Page, Child });
    const handlers = {
      'Page->Other': 'other',
      'page::ABOUT': 'about',
      'Child->other': 'overridden',
      '@c->Other': 'other',
    };
    for (const [index, [handler, body]] of Object.entries(handlers).entries()) {
      f3.route(`GET /${index}/@c`, handler);
      await http.get(`/${index}/page`).expect(200, body);
    }
    f3.map('/map', 'Child');
    f3.map('/map/@c', '@c');
    await http.get('/map').expect(200, 'got');
    await http.get('/map/child').expect(200, 'got');
  });

  it('renders its page in afterRoute, once if the page is cached', async () => {
    let renders = 0;
    class Layout {
      content = 'nothing';
      home() {
        this.content = 'home';
      }
      afterRoute(request, response) {
        const page = `${this.content} ${++renders}`;
        const pages = { text: page, html: html`${page}`, json: { page }, status: respond(201, page), same: response };
        if (request.params.as === 'written') response.body = page;
        return pages[request.params.as];
      }
    }
    const { f3, http, errors } = await start({ Layout });
    f3.route('GET /@as', 'Layout->home');
    f3.route('GET /cached/@as', 'Layout->home', '1m');
    await http.get('/text').expect(200, 'home 1').expect('Content-Type', /plain/);
    await http.get('/html').expect(200, 'home 2').expect('Content-Type', /html/);
    await http.get('/json').expect(200, { page: 'home 3' });
    await http.get('/status').expect(201, 'home 4');
    await http.get('/written').expect(200, 'home 5');
    for (let visit = 0; visit < 2; visit++) await http.get('/cached/html').expect(200, 'home 6');
    assert.equal(renders, 6);
    for (const path of ['/none', '/same']) await http.get(path).expect(500);
    assert.deepEqual(
      errors.map(({ code }) => code),
      ['E_NO_RESPONSE', 'E_NO_RESPONSE'],
    );
  });

  it("writes a space as PHP's urlencode does", async () => {
    const { f3, http } = await start();
    f3.route('GET @tea: /tea/@kind', (request) => request.params.kind);
    f3.route('GET /go', () => f3.reroute('@tea(@kind=Earl+Grey)'));
    await http.get(f3.alias('tea', 'kind=Earl+Grey')).expect(200, 'Earl Grey');
    await http.get(f3.alias('tea', 'kind=C%2B%2B')).expect(200, 'C++');
    await http.get(f3.alias('tea', { kind: 'C++' })).expect(200, 'C++');
    await http.get('/go').expect('Location', '/tea/Earl%20Grey');
  });

  for (const lines of [
    ['GET / = Page->home', 'GET @start: / = Page->home'],
    ['GET @start: / = Page->home', ':', 'GET / = Page->home', '-----'],
    ['GET|POST / = Page->home', 'GET @start: / = Page->home', 'POST / = Page->home'],
    ['GET / = Page->home', 'GET @start: / = page->Home'],
  ]) {
    it(`may repeat a route in an ini file: ${lines.join(' ⏎ ')}`, async () => {
      const router = await load(['[routes]', ...lines], new host.Router());
      const { http } = await serve(host, router);
      await http.get(router.uri('start')).expect(200, 'home start true');
      await http.post('/').expect(lines[0].includes('POST') ? 200 : 405);
    });
  }
});

describe('a Fat-Free route that is repeated', () => {
  it('is still a duplicate if a handler, a name or an option would be lost', async () => {
    const duplicate = { code: 'E_DUPLICATE_ROUTE' };
    await assert.rejects(load(['[routes]', 'GET / = Page->home', 'GET / = Page->other']), duplicate);
    await assert.rejects(load(['[routes]', 'GET @a: / = Page->home', 'GET @b: / = Page->home']), duplicate);
    const f3 = fatFree(new Router(), { classes: [Page] });
    f3.route('GET /', 'Page->home', { middleware: [() => respond(401)] });
    assert.throws(() => f3.route('GET @start: /', 'Page->home'), duplicate);
  });
});

describe('access rules in an ini file', () => {
  for (const [lines, line] of [
    [['[ACCESS.rules]', 'deny /admin* = *', 'allow /admin* = admin'], 2],
    [['[ACCESS]', 'policy = deny'], 2],
    [['ACCESS.policy = deny'], 1],
    [['[globals]', 'DEBUG = 3', 'DNSBL = blocked.example'], 3],
  ] as const) {
    it(`give one warning and a finding: ${lines.join(' ⏎ ')}`, async () => {
      const seen = warnings();
      const { findings } = await json(await load([...lines, '[routes]', 'GET /admin = Page->other']), 'check');
      assert.equal(seen.length, 1);
      assert.match(seen[0], new RegExp(`not enforced.*routes\\.ini:${line}$`));
      assert.deepEqual(
        findings.map(({ code }) => code),
        ['fat-free-access'],
      );
    });
  }

  it('are not seen in settings that only start alike', async () => {
    const seen = warnings();
    await load(['ACCESS_LOG = on', '[accessories]', 'hat = 1']);
    assert.deepEqual(seen, []);
  });
});
