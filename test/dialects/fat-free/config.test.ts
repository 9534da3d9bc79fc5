import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Router } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { classes } from '../../fixtures/fat-free/brewery.js';
import { afterTest, onEveryHost, serve } from '../../support/hosts.js';

const ROUTES = new URL('../../fixtures/fat-free/config/routes.ini', import.meta.url);

async function load(content: string | Buffer, { variables = {}, files = {} } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'bothways-ini-'));
  afterTest(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries({ 'routes.ini': content, ...files }))
    writeFileSync(join(folder, name), text);
  const router = new Router();
  const f3 = fatFree(router, { classes });
  await f3.config(join(folder, 'routes.ini'), { variables });
  return { f3, routes: router.list().map(({ source, ...route }) => ({ ...route, line: source.split(':').at(-1) })) };
}

onEveryHost('routes.ini', (host) => {
  it('declares routes, maps, redirects, included files and cached pages', async () => {
    const router = new host.Router();
    const f3 = fatFree(router, { classes });
    await f3.config(ROUTES);
    const { http } = await serve(host, router);
    await http.get('/').expect(200, 'home');
    await http.post('/beer/de').expect(200, 'beer from de');
    await http.post('/formsubmit').set('X-Requested-With', 'XMLHttpRequest').expect(200, 'submitted');
    await http.get('/caf%C3%A9').expect(200, 'café');
    await http.get('/cart/7').expect(200, 'item 7');
    await http.get('/old').expect(301).expect('Location', '/prices');
    await http.get('/brew/de').expect(302).expect('Location', '/beer/de');
    await http.get('/prices').expect(200, (await http.get('/prices').expect(200, /^prices \d+$/)).text);
    await http.get('/help/log').expect(404);
    assert.equal((await f3.mock('GET /help/log [cli]')).body, 'help on log');
  });
});

describe('an ini file', () => {
  const clean = readFileSync(ROUTES, 'utf8');
  const files = { 'cli.ini': readFileSync(new URL('cli.ini', ROUTES), 'utf8') };

  for (const [form, content] of Object.entries({
    'a byte-order mark': `\uFEFF${clean}`,
    CRLF: clean.replaceAll('\n', '\r\n'),
    'UTF-16': Buffer.from(`\uFEFF${clean}`, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\uFEFF${clean}`, 'utf16le').swap16(),
    tabs: clean.replace(/ +/g, '\t').replace(/^/gm, '\t'),
    'lower-case verbs': clean.replace(/GET|POST/g, (verb) => verb.toLowerCase()),
    'upper-case sections': clean.replace(/^\[\w+\]/gm, (header) => header.toUpperCase()),
    'comments at the ends of lines': clean.replace(/(?<=.)$/gm, ' ; a "note", too'),
  })) {
    it(`loads with ${form} like a clean one`, async () => {
      const { routes } = await load(clean, { files });
      assert.equal(routes.length, 13);
      assert.deepEqual((await load(content, { files })).routes, routes);
    });
  }

  it('takes variables from the caller first, then from its own sections, and leaves unused settings alone', async () => {
    const ini = `WHO = Nobody\nUNUSED = {{ 1 + @x }} "\n[paths]\nbase = /{{ @site.name }}\n[routes]\nGET {{@paths.base}}/a = {{ @WHO }}\\Page->home`;
    const { f3 } = await load(ini, { variables: { WHO: 'Brewery', site: { name: 'pub' } } });
    assert.equal((await f3.mock('GET /pub/a')).body, 'home');
  });

  it('keeps the commas of a quoted target and of a list of values, and continues lines', async () => {
    const { f3 } = await load(
      '[routes]\nGET @b: /b/@x/@y = \\\n  Brewery\\Page->home\n[redirects]\nGET /1 = "/a,b;c", 0\nGET /2 = @b(x=1,y=2)?q=r',
    );
    const [one, two] = [await f3.mock('GET /1'), await f3.mock('GET /2')];
    assert.deepEqual(
      [one.status, one.headers.location, two.status, two.headers.location],
      [302, '/a,b;c', 301, '/b/1/2?q=r'],
    );
  });

  it('ignores the ttl of a route without GET', async () => {
    const { f3 } = await load('[routes]\nPOST /a = Brewery\\Page->prices, 60');
    assert.notEqual((await f3.mock('POST /a')).body, (await f3.mock('POST /a')).body);
  });

  for (const [content, code, message] of [
    ['[routes]\nGET /a Page->home', 'E_INI_SYNTAX', /key = value/],
    ['\n[routes', 'E_INI_SYNTAX', /Write a \[section\]/],
    ['\nGET /a = Page->home', 'E_INI_SYNTAX', /Put it under \[routes\]/],
    ['[route]\nGET /a = Page->home', 'E_INI_SYNTAX', /stands in \[route\]/],
    ['[routes]\nGET a = Brewery\\Page->home', 'E_PATTERN_SYNTAX', /Write \/a/],
    ['[routes]\nGET /a =', 'E_INVALID_HANDLER', /'Class->method'/],
    ['[routes]\nGET /a = Brewery\\Pages->home', 'E_UNKNOWN_CLASS', /Did you mean "Brewery\\Page"/],
    ['[routes]\nGET /a = Brewery\\Page->hone', 'E_UNKNOWN_METHOD', /Did you mean "home"/],
    ['[routes]\nGET /a = Brewery\\Page->home, soon', 'E_INI_SYNTAX', /seconds to cache/],
    ['[routes]\nGET /a = "Brewery\\Page->home', 'E_INI_SYNTAX', /quote/],
    ['[routes]\nGET /a = {{ @NS }}\\Page->home', 'E_INI_VARIABLE', /variables: \{ NS/],
    ['[routes]\nGET /a = {{ exit() }}', 'E_INI_VARIABLE', /Write \{\{ @NAME \}\}/],
    ['\nA = {{ @A }}\n[routes]\nGET /a = {{ @A }}', 'E_INI_VARIABLE', /contains itself/],
    ['[redirects]\nGET /a = /b, maybe', 'E_INI_SYNTAX', /true \(301\) or false \(302\)/],
    ['[configs]\nroutes.ini = true', 'E_INCLUDE_CYCLE', /include each other/],
    ['[configs]\nmissing.ini = true', 'E_FILE_UNREADABLE', /missing\.ini: there is no such file/],
  ] as const) {
    it(`stops at ${JSON.stringify(content)} with the line and the remedy`, async () => {
      await assert.rejects(load(content), { code, message });
      await assert.rejects(load(content), /routes\.ini:2$/);
    });
  }
});
