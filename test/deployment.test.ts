import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sse } from 'bothways';
import { fileSessions } from 'bothways/stores';
import mount from 'koa-mount';
import supertest from 'supertest';
import { afterTest, frameworkHosts, type Host, listen, onEveryHost } from './support/hosts.js';
import { freePort } from './support/ports.js';
import { ROOT } from './support/project.js';
import { open } from './support/wire.js';

const CONFIGURATION = /^```nginx\n(.*?)^```$/ms.exec(readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8'))![1]!;
const SITE = 'https://example.com';

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
const [nginx, openssl] = ['nginx', 'openssl'].map((name) =>
  folders.map((folder) => join(folder, name)).find(existsSync),
);

const news = new EventEmitter();

/** One of the app servers, set up as the page says. */
async function startApp(host: Host, name: string, directory: string): Promise<number> {
  const store = fileSessions({ directory });
  const router = new host.Router({ baseUrl: `${SITE}/shop`, secret: 's'.repeat(32), session: { store } });
  const file = router.get('/files/{name}', { signed: true }, (request) => request.params.name);
  router.get('/link', (request) => request.signedUri(file, { name: 'a/b é' }, { absolute: true }));
  router.get('/client', (request) => ({ ip: request.ip, host: request.host, scheme: request.scheme }));
  router.get('/news', () =>
    sse(async function* (signal) {
      for await (const [data] of on(news, 'headline', { signal })) yield { data };
    }),
  );
  router.post('/upload', { uploads: true }, async (request) => Object.keys(await request.files()));
  router.post('/count', async (request) => {
    const session = await request.session();
    const count = Number(session.get('count', 0)) + 1;
    session.set('count', count);
    return { name, count };
  });
  const listener =
    host.kind === 'koa'
      ? new host.framework({ proxy: true }).use(mount('/shop', router.middleware())).callback()
      : host.framework().set('trust proxy', 'loopback').use('/shop', router.middleware());
  return (await listen(listener)).port;
}

async function isOpen(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Runs the page's configuration, with only its addresses and its folders changed, and any further `changes`. */
async function deploy(host: Host, changes: Record<string, string> = {}) {
  const prefix = mkdtempSync(join(tmpdir(), 'bothways-nginx-'));
  afterTest(() => rmSync(prefix, { recursive: true, force: true }));
  mkdirSync(join(prefix, 'assets'));
  writeFileSync(join(prefix, 'assets/site.txt'), 'from nginx');
  const certify = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=example.com';
  const files = '-addext subjectAltName=DNS:example.com,IP:127.0.0.1 -keyout key.pem -out certificate.pem';
  execFileSync(openssl!, `${certify} ${files}`.split(' '), { cwd: prefix, stdio: 'pipe' });

  const local = {
    '127.0.0.1:3001;': `127.0.0.1:${await startApp(host, 'first', join(prefix, 'sessions'))};`,
    '127.0.0.1:3002;': `127.0.0.1:${await startApp(host, 'second', join(prefix, 'sessions'))};`,
    '/etc/shop': prefix,
    '/srv/shop': prefix,
  };
  const port = await freePort();
  let site = CONFIGURATION;
  for (const [from, to] of Object.entries({ ...local, 'listen 443': `listen 127.0.0.1:${port}`, ...changes })) {
    assert.ok(site.includes(from), `The page no longer has "${from}".`);
    site = site.replaceAll(from, to);
  }
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const main = 'daemon off; master_process off; pid nginx.pid; error_log stderr; events {}';
  writeFileSync(join(prefix, 'nginx.conf'), `${main} http { access_log off; ${temporary.join(' ')}\n${site}}`);

  const child = spawn(nginx!, ['-p', prefix, '-c', 'nginx.conf', '-e', 'stderr']);
  const closed = once(child, 'close');
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  afterTest(() => {
    child.kill();
    return closed;
  });
  // nginx does not say when it listens.
  while (!(await isOpen(port))) {
    assert.equal(child.exitCode ?? child.signalCode, null, log);
    await sleep(10);
  }
  const ca = readFileSync(join(prefix, 'certificate.pem'));
  const send = (method: 'get' | 'post', path: string) =>
    supertest(`https://127.0.0.1:${port}`)[method](path).ca(ca).set('Host', 'example.com');
  const signedPath = async () => {
    const { text } = await send('get', '/shop/link').expect(
      200,
      /^https:\/\/example\.com\/shop\/files\/a%2Fb%20%C3%A9\?/,
    );
    return text.slice(SITE.length);
  };
  const stream = (path: string) => open(`https://127.0.0.1:${port}${path}`, { ca });
  return { send, signedPath, stream };
}

describe('the nginx configuration of the manual', function () {
  this.timeout(60_000);

  before(function () {
    if (nginx && openssl) return;
    const problem = `${nginx ? 'openssl' : 'nginx'} is not installed, so docs/deployment.md cannot be tried.`;
    if (process.env.BOTHWAYS_REQUIRE_SERVICES === '1') throw new Error(problem);
    process.once('exit', () => console.warn(`Skipped: ${problem}`));
    this.skip();
  });

  onEveryHost(
    'in front of two servers',
    (host) => {
      it('serves assets, passes on escapes and uploads, and lets no client choose its address', async () => {
        const { send, signedPath } = await deploy(host);
        await send('get', '/shop/assets/site.txt').expect(200, 'from nginx');
        await send('get', await signedPath()).expect(200, 'a/b é');
        await send('post', '/shop/upload')
          .attach('scan', Buffer.alloc(2 ** 21), 'scan.bin')
          .expect(200, ['scan']);
        await send('get', '/shop/client')
          .set({ 'X-Forwarded-For': '203.0.113.9', 'X-Forwarded-Host': 'example.org', 'X-Forwarded-Proto': 'http' })
          .expect(200, { ip: '127.0.0.1', host: 'example.com', scheme: 'https' });
      });

      it('passes on the headers and each server-sent event at once, and the departure of the client', async () => {
        const { stream } = await deploy(host, { 'server_name example.com;': 'server_name example.com; gzip on;' });
        const { status, read, leave } = await stream('/shop/news');
        assert.equal(status, 200);
        for (const headline of ['one', 'two']) {
          news.emit('headline', headline);
          assert.equal(await read('\n\n'), `data: ${headline}\n\n`);
        }
        const released = once(news, 'removeListener');
        leave();
        await released;
        assert.equal(news.listenerCount('headline'), 0);
      });

      it('keeps one secure session across them', async () => {
        const { send } = await deploy(host);
        const first = await send('post', '/shop/count').set('Origin', SITE).expect(200, { name: 'first', count: 1 });
        const [cookie] = first.get('Set-Cookie')!;
        assert.match(cookie!, /; Secure/);
        await send('post', '/shop/count')
          .set({ Origin: SITE, Cookie: cookie!.split(';')[0]! })
          .expect(200, { name: 'second', count: 2 });
      });
    },
    frameworkHosts,
  );

  it('would lose an escaped slash with a path in proxy_pass, as the page warns', async () => {
    const { send, signedPath } = await deploy(frameworkHosts[0]!, { 'http://shop;': 'http://shop/shop/;' });
    await send('get', await signedPath()).expect(404);
  });
});
