import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { HttpError, Router, redirect, respond } from 'bothways';
import { runCommandLine } from '../../src/shell-requests/run.js';
import { ROOT } from '../support/project.js';

async function run(router: Router, ...argv: string[]) {
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const outputs = Promise.all([text(stdout), text(stderr)]);
  const code = await runCommandLine(router, argv, { stdout, stderr });
  stdout.end();
  stderr.end();
  return [code, ...(await outputs)];
}

describe('a route run from a command line', () => {
  it('writes text, JSON or a stream to stdout, as it is', async () => {
    const router = new Router();
    router.get('/text', { when: 'cli' }, () => 'done');
    router.get('/json', (request) => request.query);
    router.get('/stream', () => Readable.from(['a', 'b']));
    assert.deepEqual(await run(router, 'text'), [0, 'done', '']);
    assert.deepEqual(await run(router, 'json', '-n=1'), [0, '{"n":"1"}', '']);
    assert.deepEqual(await run(router, '/stream'), [0, 'ab', '']);
  });

  it('takes the host and the scheme from a whole URL, else from baseUrl, and keeps them over a redirect', async () => {
    const router = new Router({ baseUrl: 'https://b.test/app' });
    router.get('/x', { host: '{name}.test', scheme: 'https' }, (request) => request.params.name);
    router.redirect('/old', '/x');
    assert.deepEqual(await run(router, 'https://a.test/app/x'), [0, 'a', '']);
    assert.deepEqual(await run(router, 'https://a.test/app/old'), [0, 'a', '']);
    assert.deepEqual(await run(router, 'x'), [0, 'b', '']);
    assert.deepEqual(await run(router, 'http://a.test/app/x'), [1, '', '404 Not Found\n']);
    assert.match((await run(router, 'https:///x')).join(), /^1,,.* has no valid host/);
  });

  it('writes every failure to stderr, and gives 1', async () => {
    const router = new Router();
    router.get('/sync', { when: 'sync' }, () => 'web');
    router.post('/post', () => 'posted');
    router.get('/refused', () => new HttpError(403, 'Not now.'));
    router.get('/bare', () => respond(500));
    router.get('/broken', () => Promise.reject(new Error('The disk is full.')));
    assert.deepEqual(await run(router, 'sync'), [1, '', '404 Not Found\n']);
    assert.deepEqual(await run(router, 'post'), [1, '', '405 Method Not Allowed\n']);
    assert.deepEqual(await run(router, 'refused'), [1, '', '403 Forbidden\nNot now.\n']);
    assert.deepEqual(await run(router, 'bare'), [1, '', '500 Internal Server Error\n']);
    assert.deepEqual(await run(router, '--=1'), [1, '', 'The option "--=1" has no name. Write --name=value.\n']);
    assert.match((await run(router, 'broken')).join('|'), /^1\|\|Error: The disk is full\.\n\s+at /);
  });

  it('fails if its stream breaks', async () => {
    const router = new Router();
    router.get('/', async function* () {
      yield await Promise.resolve('start');
      throw new Error('Lost the connection.');
    });
    assert.match((await run(router)).join('|'), /^1\|.*\|Error: Lost the connection/);
  });

  it('follows a redirect to a path, prints one to a URL, and stops a loop', async () => {
    const router = new Router({ baseUrl: '/app' });
    const target = router.get('/new', { when: 'cli' }, (request) => `new ${request.query.a as string}`);
    router.redirect('/old', target);
    router.get('/away', () => redirect('https://example.org/'));
    router.redirect('/loop', '/loop');
    assert.deepEqual(await run(router, 'old', '-a=1'), [0, 'new 1', '']);
    assert.deepEqual(await run(router, 'away'), [0, 'https://example.org/\n', '']);
    assert.match((await run(router, 'loop')).join('|'), /^1\|\|\/loop redirects more than 10 times/);
  });

  it('ends only after its deferred tasks', async () => {
    const router = new Router();
    let isDone = false;
    router.get('/', (request) => {
      request.defer(async () => (isDone = await setImmediate(true)));
      return '';
    });
    await runCommandLine(router, []);
    assert.ok(isDone);
  });
});

describe('a script that calls cli()', function () {
  this.timeout(60_000);
  const start = (...argv: string[]) =>
    spawn(process.execPath, ['--import=tsx', 'test/fixtures/fat-free/command.ts', ...argv], { cwd: ROOT });
  const outcome = (child) =>
    Promise.all([once(child, 'close').then(([code]) => code), text(child.stdout), text(child.stderr)]);

  it('reads the arguments of its process, and sets its exit code', async () => {
    assert.deepEqual(await outcome(start('extra')), [0, 'extra', '']);
    assert.deepEqual(await outcome(start('missing')), [1, '', '404 Not Found\n']);
  });

  it('ends quietly when its reader goes away', async () => {
    const child = start('endless');
    child.stdout.once('data', () => child.stdout.destroy());
    assert.deepEqual(await Promise.all([once(child, 'close'), text(child.stderr)]), [[0, null], '']);
  });
});
