import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { download, file, ok, respond } from 'bothways';
import { until } from '../http/body/wire.js';
import { onEveryHost, serve } from '../support/hosts.js';
import { ownFolder } from '../support/services.js';

const CONTENT = '0123456789';
const MODIFIED = 'Wed, 01 Jan 2020 00:00:00 GMT';
const EARLIER = 'Tue, 31 Dec 2019 23:59:59 GMT';

async function serving(host) {
  const outside = fs.realpathSync(await ownFolder());
  const root = join(outside, 'public');
  const path = join(root, 'a.txt');
  fs.mkdirSync(root);
  fs.writeFileSync(path, CONTENT);
  fs.utimesSync(path, new Date(MODIFIED), new Date(Date.parse(MODIFIED) + 500));
  const router = new host.Router();
  router.any('/', (request) => file(request.query.path ?? 'a.txt', { root }));
  const served = await serve(host, router);
  const ask = (headers, verb = 'get') => served.http[verb]('/').set(headers);
  return { ...served, router, outside, root, path, ask, fetch: (name) => served.http.get('/').query({ path: name }) };
}

function openBelow(folder: string): string[] {
  return fs.readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      return [fs.readlinkSync(`/proc/self/fd/${fd}`)].filter((target) => target.startsWith(folder));
    } catch {
      return [];
    }
  });
}

function addHugeFile(root: string): string {
  const path = join(root, 'huge');
  fs.writeFileSync(path, '');
  fs.truncateSync(path, 2 ** 28);
  return path;
}

onEveryHost('files', (host) => {
  it('sends a file with its type, length and validators, and the same headers for HEAD', async () => {
    const { ask } = await serving(host);
    for (const verb of ['get', 'head']) {
      const response = await ask({}, verb)
        .expect(200)
        .expect('Content-Type', 'text/plain; charset=utf-8')
        .expect('Content-Length', '10')
        .expect('Content-Disposition', /^inline; filename="?a\.txt/)
        .expect('Accept-Ranges', 'bytes')
        .expect('X-Content-Type-Options', 'nosniff')
        .expect('Cache-Control', 'no-cache')
        .expect('Last-Modified', MODIFIED)
        .expect('ETag', /^"/);
      assert.equal(response.text, verb === 'get' ? CONTENT : undefined);
    }
  });

  it('sends an empty file, whatever the range', async () => {
    const { fetch, root } = await serving(host);
    fs.writeFileSync(join(root, 'empty.txt'), '');
    await fetch('empty.txt').set('Range', 'bytes=0-').expect(200, '').expect('Content-Length', '0');
  });

  it('names a download in any script, and keeps the name inside its header', async () => {
    const { http, router, path } = await serving(host);
    router.get('/save', (request) => download(path, { name: request.query.name }));
    const header = async (name) => (await http.get('/save').query({ name }).expect(200)).headers['content-disposition'];
    assert.match(await header(undefined), /^attachment; filename="?a\.txt"?$/);
    assert.equal(
      await header('€ 計.txt'),
      `attachment; filename="? ?.txt"; filename*=UTF-8''%E2%82%AC%20%E8%A8%88.txt`,
    );
    assert.equal(await header('../x\\"a b".txt'), 'attachment; filename="\\"a b\\".txt"');
    assert.equal(await header('a\r\nSet-Cookie: b'), 'attachment; filename="aSet-Cookie: b"');
    assert.equal(await header('a b\0\x1b\x85\u202etxt.exe'), 'attachment; filename="a btxt.exe"');
    assert.match(await header('\x07'), /^attachment; filename="?a\.txt"?$/);
    assert.equal(await header('Report 2024/25.pdf'), 'attachment; filename="Report 2024_25.pdf"');
    assert.equal(await header('/srv/private/a b.pdf'), 'attachment; filename="a b.pdf"');
  });

  it('takes the type from the name for a file without an extension', async () => {
    const { http, router, root, fetch } = await serving(host);
    fs.writeFileSync(join(root, 'html'), 'x');
    router.get('/save', () => download('html', { root, name: 'plan.pdf' }));
    await http.get('/save').expect('Content-Type', 'application/pdf');
    await fetch('html').expect('Content-Type', 'application/octet-stream');
  });

  it('keeps the headers that the handler has set', async () => {
    const { http, router, path } = await serving(host);
    router.get('/own', () => file(path).contentType('csv').header('ETag', '"v1"').header('Cache-Control', 'max-age=9'));
    await http.get('/own').expect('Content-Type', /csv/).expect('Cache-Control', 'max-age=9');
    await http.get('/own').set('If-None-Match', '"v1"').expect(304);
  });

  it('sends one range', async () => {
    const { ask } = await serving(host);
    const ranges = { '2-4': [2, 4], '7-': [7, 9], '-2': [8, 9], '8-99': [8, 9], '-99': [0, 9], '0-1, 2-3': [0, 3] };
    for (const [range, [start, end]] of Object.entries(ranges)) {
      await ask({ Range: `bytes=${range}` })
        .expect(206, CONTENT.slice(start, end + 1))
        .expect('Content-Range', `bytes ${start}-${end}/10`)
        .expect('Content-Length', `${end - start + 1}`);
    }
  });

  it('sends everything for several ranges or a malformed one, and 416 for one outside the file', async () => {
    const { ask } = await serving(host);
    for (const Range of ['bytes=0-1,5-6', 'bytes=a-b', 'bytes=5-2', 'bytes=0-1,5-2', 'lines=1-2', 'bytes'])
      await ask({ Range }).expect(200, CONTENT);
    for (const Range of ['bytes=10-', 'bytes=-0'])
      await ask({ Range }).expect(416).expect('Content-Range', 'bytes */10');
    await ask({ Range: 'bytes=0-1' }, 'head').expect(200);
  });

  it('weighs conditions in the order of RFC 9110', async () => {
    const { ask } = await serving(host);
    const { etag } = (await ask({})).headers;
    const Range = 'bytes=0-1';
    const cases = [
      [304, { 'If-None-Match': `"other", W/${etag}` }],
      [304, { 'If-None-Match': '*', Range }],
      [304, { 'If-None-Match': etag, 'Cache-Control': 'no-cache' }],
      [200, { 'If-None-Match': '"other"', 'If-Modified-Since': MODIFIED }],
      [304, { 'If-Modified-Since': MODIFIED }],
      [200, { 'If-Modified-Since': EARLIER }],
      [200, { 'If-Match': `"other", ${etag}`, 'If-Unmodified-Since': EARLIER }],
      [200, { 'If-Match': '*' }],
      [412, { 'If-Match': `W/${etag}` }],
      [412, { 'If-Match': 'unquoted', 'If-None-Match': etag }],
      [412, { 'If-Unmodified-Since': EARLIER }],
      [412, { 'If-Unmodified-Since': 'Tue Dec 31 23:59:59 2019' }],
      [200, { 'If-Unmodified-Since': MODIFIED }],
      [200, { 'If-Unmodified-Since': '0' }],
      [206, { Range, 'If-Range': etag }],
      [206, { Range, 'If-Range': MODIFIED }],
      [200, { Range, 'If-Range': `W/${etag}` }],
      [200, { Range: 'bytes=99-', 'If-Range': EARLIER }],
    ];
    for (const [status, headers] of cases) assert.equal((await ask(headers)).status, status, JSON.stringify(headers));
    await ask({ 'If-None-Match': etag }).expect('ETag', etag);
    await ask({ 'If-None-Match': etag, Range }, 'post').expect(200, CONTENT);
  });

  it('changes the ETag with the file', async () => {
    const { ask, path } = await serving(host);
    const { etag } = (await ask({})).headers;
    fs.writeFileSync(path, 'abcdefghij');
    await ask({ 'If-None-Match': etag }).expect(200, 'abcdefghij');
  });

  it('keeps status and content together inside another response', async () => {
    const { http, router, path } = await serving(host);
    router.get('/ok', () => ok(file(path)));
    router.get('/gone', () => respond(410, file(path)));
    await http.get('/ok').set('Range', 'bytes=0-1').expect(206, '01');
    await http.get('/gone').set('Range', 'bytes=0-1').expect(410, CONTENT);
  });

  it('never leaves the root, and answers alike for what is forbidden and what is missing', async () => {
    const { fetch, root, outside, errors } = await serving(host);
    const secret = join(outside, 'public-secret');
    fs.writeFileSync(secret, 'secret');
    fs.writeFileSync(join(root, '.env'), 'secret');
    fs.mkdirSync(join(root, 'folder'));
    for (const [name, target] of Object.entries({ link: secret, up: outside, loop: 'loop', inside: 'a.txt' })) {
      fs.symlinkSync(target, join(root, name));
    }
    const escapes = ['../public-secret', '/../public-secret', '../public/a.txt', secret, 'link', 'up/public-secret'];
    const others = ['missing', '.env', 'a.txt\0', 'a.txt/x', 'folder', '', 'loop', 'x'.repeat(300)];
    for (const name of [...escapes, ...others]) {
      assert.equal((await fetch(name).expect(404)).body.code, 'E_FILE_NOT_FOUND');
    }
    for (const name of ['inside', '/a.txt', 'folder/../a.txt']) await fetch(name).expect(200);
    assert.deepEqual(errors, []);
  });

  it('does not wait for a named pipe', async function () {
    if (process.platform === 'win32') this.skip();
    const { fetch, root } = await serving(host);
    execFileSync('mkfifo', [join(root, 'pipe')]);
    await fetch('pipe').expect(404);
  });

  it('closes the file after every kind of answer, and when the client hangs up', async function () {
    if (process.platform !== 'linux') this.skip();
    const { ask, url, root, router, path, http } = await serving(host);
    router.get(
      '/replaced',
      async (_, next) => `${(await next()).status}`,
      () => file(path),
    );
    for (const headers of [{}, { 'If-None-Match': '*' }, { 'If-Match': '"x"' }, { Range: 'bytes=99-' }])
      await ask(headers);
    await ask({}, 'head');
    await http.get('/replaced').expect('200');
    await until(() => openBelow(root).length === 0);
    const huge = addHugeFile(root);
    const [response] = await once(get(`${url}/?path=huge`), 'response');
    assert.deepEqual(openBelow(root), [huge]);
    response.destroy();
    await until(() => openBelow(root).length === 0);
  });

  it('cuts the connection when the file shrinks, so that the client does not wait', async () => {
    const { url, root, errors } = await serving(host);
    const huge = addHugeFile(root);
    const [response] = await once(get(`${url}/?path=huge`), 'response');
    fs.truncateSync(huge, 0);
    await assert.rejects(buffer(response), { code: 'ECONNRESET' });
    await until(() => errors.some(({ code }) => code === 'E_FILE_CHANGED'));
  });
});
