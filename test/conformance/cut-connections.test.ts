import assert from 'node:assert/strict';
import { EventEmitter, on, once } from 'node:events';
import { createReadStream, existsSync, readdirSync, readlinkSync, realpathSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { file, ok } from 'bothways';
import { memorySessions } from 'bothways/stores';
import fc from 'fast-check';
import { connectTo, MULTIPART, multipart, until } from '../http/body/wire.js';
import { type Host, onEveryHost, serve } from '../support/hosts.js';
import { SEED, signal } from '../support/routes.js';
import { ownFolder } from '../support/services.js';

const UPLOAD = multipart([
  ['name=title', 'Trip'],
  ['name=a; filename=a.bin', 'a'.repeat(70_000)],
  ['name=b; filename=b.bin', 'b'.repeat(20_000)],
]);

/** Where a request is when its connection is cut. It waits at each of the server's phases until the cut is done. */
const PHASES = ['head', 'body', 'middleware', 'handler', 'read', 'processor', 'save', 'sending', 'task'] as const;
const ANSWERS = ['text', 'file', 'stream', 'generator', 'error'] as const;

const details = fc.record({
  answer: fc.constantFrom(...ANSWERS),
  /** Whether the request waits in a pipeline, behind one that never ends by itself. */
  isQueued: fc.boolean(),
  isReset: fc.boolean(),
  bytesSent: fc.integer({ min: 0, max: UPLOAD.length - 1 }),
});

type Plan = (typeof details extends fc.Arbitrary<infer Details> ? Details : never) & { phase: (typeof PHASES)[number] };

/** The files below a folder that this process has open. Only Linux lists them. */
function openFilesIn(folder: string): string[] {
  if (!existsSync('/proc/self/fd')) return [];
  return readdirSync('/proc/self/fd').flatMap((descriptor) => {
    try {
      const target = readlinkSync(`/proc/self/fd/${descriptor}`);
      return target.startsWith(folder) ? target : [];
    } catch {
      return [];
    }
  });
}

async function appOf(host: Host) {
  const folder = realpathSync(await ownFolder());
  const [directory, large, news] = [join(folder, 'uploads'), join(folder, 'large.bin'), new EventEmitter()];
  // More than the buffers of a loopback connection hold, so that the file is still open at the cut.
  writeFileSync(large, Buffer.alloc(16 * 1024 * 1024));
  const run = { plan: undefined as Plan | undefined, reached: signal(), cut: signal(), deferred: 0, ran: 0 };
  const pause = async (phase) => {
    if (run.plan?.phase !== phase) return;
    run.reached.resolve();
    await run.cut.promise;
  };

  const sessions = memorySessions();
  const slowSessions = new Proxy(sessions, {
    get: (store, name) =>
      typeof store[name] === 'function' ? (...args) => pause('save').then(() => store[name](...args)) : store[name],
  });
  const router = new host.Router({ session: { store: slowSessions } });
  router.process((_response, { path }) => (path === '/' ? pause('processor') : undefined));
  router.onError(() => 'failed');
  router.get('/blocker', (request) => once(request.signal, 'abort').then(() => 'too late'));

  const answers = {
    text: () => 'ok',
    file: () => file(large),
    stream: () => createReadStream(large),
    generator: async function* (request) {
      yield 'open';
      for await (const [item] of on(news, 'item', { signal: request.signal })) yield item;
    },
    error: () => Promise.reject(new Error('planned')),
  };
  const defer = (request) => {
    run.deferred++;
    request.defer(() => pause('task').then(() => run.ran++));
  };
  const middleware = [(request, next) => (defer(request), pause('middleware').then(next))];
  router.post('/', { uploads: { directory }, middleware }, async (request) => {
    await pause('handler');
    await request.files();
    await pause('read');
    defer(request);
    (await request.session()).set('seen', true);
    return ok(await answers[run.plan!.answer](request));
  });
  return { ...(await serve(host, router)), router, folder, directory, news, run };
}

async function cutOnce(app: Awaited<ReturnType<typeof appOf>>, plan: Plan) {
  const { server, port, router, run } = app;
  Object.assign(run, { plan, reached: signal(), cut: signal(), deferred: 0, ran: 0 });
  const [[peer], client] = await Promise.all([once(server, 'connection') as Promise<[Socket]>, connectTo(port)]);
  const closed = new Promise((resolve) => peer.once('close', resolve));
  const begin = () => client.begin('POST /', { 'Content-Type': MULTIPART, 'Content-Length': UPLOAD.length });
  if (plan.isQueued) client.begin('GET /blocker');
  if (plan.phase === 'head') await client.write('POST / HTTP/1.1\r\nHost: loc');
  else if (plan.phase === 'body') {
    begin();
    await client.write(UPLOAD.subarray(0, plan.bytesSent));
    await until(() => peer.bytesRead >= client.socket.bytesWritten);
  } else {
    begin();
    await client.write(UPLOAD);
    await (plan.phase === 'sending' ? once(client.socket, 'readable') : run.reached.promise);
  }

  if (plan.isReset) client.socket.resetAndDestroy();
  else client.socket.destroy();
  // A server that has stopped reading an unread body cannot see the client go, and its own timeout must cut.
  await setImmediate();
  if (plan.phase === 'middleware' || plan.phase === 'handler') peer.destroy();
  await closed;
  run.cut.resolve();
  await router.drain();
}

onEveryHost('a connection that is cut', (host) => {
  it('leaves no upload, descriptor, listener or pending drain, in whichever phase', async function () {
    this.timeout(60_000);
    const app = await appOf(host);
    const plans = PHASES.flatMap((phase, index) =>
      fc.sample(details, { seed: SEED + index, numRuns: 8 }).map((plan): Plan => {
        // A response that is queued or endless never gets as far as these phases.
        if (phase === 'task') return { ...plan, phase, isQueued: false, answer: 'text' };
        return { ...plan, phase, isQueued: plan.isQueued && phase !== 'sending' };
      }),
    );
    for (const plan of plans) {
      const message = JSON.stringify(plan);
      await cutOnce(app, plan);
      assert.equal(app.run.ran, app.run.deferred, message);
      assert.deepEqual(existsSync(app.directory) ? readdirSync(app.directory) : [], [], message);
      await until(() => openFilesIn(app.folder).length + app.news.listenerCount('item') === 0).catch(() =>
        assert.fail(`${message} left ${openFilesIn(app.folder).join() || 'a listener'}`),
      );
    }
    // Koa reports the failure of a socket by itself.
    const unexpected = app.errors.filter(
      ({ code = '' }) => host.kind !== 'koa' || !/^(?:ECONNRESET|EPIPE|HPE_)/.test(code),
    );
    assert.deepEqual(unexpected, []);
  });
});
