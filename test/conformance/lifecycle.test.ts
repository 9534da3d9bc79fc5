import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter, on, once } from 'node:events';
import { readdirSync } from 'node:fs';
import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { Router, respond } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { connectTo, MULTIPART, multipart, until } from '../http/body/wire.js';
import { afterTest, onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';
import { ownFolder } from '../support/services.js';

const UPLOAD = multipart([['name=f; filename=a.txt', 'abc']]);

/** A client, and a way to leave that resolves once the server has noticed. */
async function clientOf({ server, port }) {
  const [[peer], client] = await Promise.all([once(server, 'connection') as Promise<[Socket]>, connectTo(port)]);
  const leave = async () => {
    client.socket.destroy();
    await new Promise((resolve) => peer.once('close', resolve));
  };
  return { ...client, leave };
}

/** Whether a promise is still pending after everything that is due has run. */
async function isPending(promise: Promise<unknown>) {
  const turns = async () => {
    for (let turn = 0; turn < 3; turn++) await setImmediate();
    return true;
  };
  return Promise.race([promise.then(() => false), turns()]);
}

onEveryHost('requests that wait in a pipeline', (host) => {
  it('end when their socket closes: uploads go, streams close, signals abort and tasks run', async () => {
    const [router, directory, slow, body] = [new host.Router(), await ownFolder(), signal(), new PassThrough()];
    const log: string[] = [];
    const signals: AbortSignal[] = [];
    router.get('/slow', () => slow.promise.then(() => 'slow'));
    router.get('/stream', (request) => (signals.push(request.signal), body.write('a'), body));
    router.post('/upload', { uploads: { directory } }, async (request) => {
      await request.files();
      request.defer(() => log.push(`task saw ${readdirSync(directory).length} upload`));
      return signals.push(request.signal);
    });
    const client = await clientOf(await serve(host, router));
    client.begin('GET /slow');
    client.begin('GET /stream');
    client.begin('POST /upload', { 'Content-Type': MULTIPART, 'Content-Length': UPLOAD.length });
    await client.write(UPLOAD);
    await until(() => signals.length === 2);
    await client.leave();
    slow.resolve();
    await router.drain();
    assert.deepEqual([log, readdirSync(directory), body.destroyed], [['task saw 1 upload'], [], true]);
    assert.ok(signals.every(({ aborted }) => aborted));
  });

  it('share one listener on their socket, and run each task in its own async context', async () => {
    const [router, storage, first] = [new host.Router(), new AsyncLocalStorage(), signal()];
    afterTest(() => storage.disable());
    const [seen, listeners] = [[] as unknown[], [] as number[]];
    router.use((request, next) => (request.query.id ? storage.run(request.query.id, next) : next()));
    router.get('/', async (request) => {
      request.defer(() => seen.push(storage.getStore()));
      storage.run('inner', () => request.defer(() => seen.push(storage.getStore())));
      listeners.push(request.native.req!.socket.listenerCount('close'));
      await first.promise;
      return 'ok';
    });
    const client = await connectTo((await serve(host, router)).port);
    const ids = Array.from({ length: 15 }, (_, index) => (index % 3 === 2 ? '' : `id${index}`));
    for (const id of ids) client.begin(`GET /?id=${id}`);
    await until(() => listeners.length === ids.length);
    first.resolve();
    await router.drain();
    assert.deepEqual(
      seen,
      ids.flatMap((id) => [id || undefined, 'inner']),
    );
    assert.equal(new Set(listeners.slice(1)).size, 1);
  });
});

onEveryHost('drain()', (host) => {
  it('waits for a handler whose client has left, and for what it defers later, in a mounted router too', async () => {
    const [router, inner, started, gate] = [new host.Router(), new Router(), signal(), signal()];
    let ran = false;
    inner.get('/', async (request) => {
      started.resolve();
      await gate.promise;
      request.defer(() => setImmediate().then(() => (ran = true)));
      return 'too late';
    });
    const served = await serve(host, router.mount('/', inner));
    const client = await clientOf(served);
    client.begin('GET /');
    await started.promise;
    await client.leave();
    await new Promise((resolve) => served.server.close(resolve));
    const drained = Promise.race([router.drain(), router.drain(), inner.drain()]);
    assert.equal(await isPending(drained), true);
    gate.resolve();
    await drained;
    assert.equal(ran, true);
  });

  it('waits for a handler that has outlived a timeout middleware', async () => {
    const [router, gate] = [new host.Router(), signal()];
    let ran = false;
    router.use((_request, next) => Promise.race([next(), setImmediate(respond(504))]));
    router.get('/', async (request) => {
      await gate.promise;
      request.defer(() => (ran = true));
      return 'too late';
    });
    await (await serve(host, router)).http.get('/').expect(504);
    const drained = router.drain();
    assert.equal(await isPending(drained), true);
    gate.resolve();
    await drained;
    assert.equal(ran, true);
  });

  it('waits for a form whose _method has not arrived yet', async () => {
    const router = new host.Router({ methodOverride: true });
    let ran = false;
    router.put('/', (request) => (request.defer(() => (ran = true)), 'ok'));
    const { server, port } = await serve(host, router);
    const client = await connectTo(port);
    client.begin('POST /', { 'Content-Type': 'application/x-www-form-urlencoded', 'Content-Length': 11 });
    await once(server, 'request');
    const drained = router.drain();
    await client.write('_method=PUT');
    await drained;
    assert.equal(ran, true);
  });

  it('waits for the removal of uploads', async () => {
    const [router, directory] = [new host.Router(), await ownFolder()];
    router.post('/', { uploads: { directory } }, async (request) => Object.keys(await request.files()));
    await (await serve(host, router)).http.post('/').attach('f', Buffer.from('abc'), 'a.txt').expect(['f']);
    await router.drain();
    assert.deepEqual(readdirSync(directory), []);
  });

  it('does not wait for an open stream, nor for a handler that calls it first thing', async () => {
    const [router, body] = [new host.Router(), new PassThrough()];
    router.get('/stream', () => (body.write('open'), body));
    router.get('/drain', () => router.drain().then(() => 'drained'));
    const { http, port } = await serve(host, router);
    const client = await connectTo(port);
    client.begin('GET /stream');
    await client.receives(/open/);
    await http.get('/drain').expect('drained');
  });

  it('waits for tasks, but not for the handler that awaits it', async () => {
    const router = new host.Router().use(async (_request, next) => setImmediate().then(next));
    let ran = 0;
    const flush = async () => {
      await setImmediate();
      await Promise.all([router.drain(), setImmediate()]);
      return { ran };
    };
    router.get('/defer', (request) => (request.defer(() => setTimeout(5).then(() => ran++)), 'ok'));
    router.get('/ours', async () => ({ ...(await flush()) }));
    if (host.kind === 'koa')
      router.get(
        '/native',
        fromKoa(async (ctx) => (ctx.body = await flush())),
      );
    else if (host.kind === 'express')
      router.get(
        '/native',
        fromExpress(async (_req, res) => res.json(await flush())),
      );
    else router.get('/native', flush);
    const { http } = await serve(host, router);
    for (const [index, path] of ['/ours', '/native'].entries()) {
      await http.get('/defer');
      await http.get(path).expect({ ran: index + 1 });
    }
  });

  it('waits for a handler that calls it without awaiting it', async () => {
    const [router, gate, called] = [new host.Router(), signal(), signal<{ drained: Promise<void> }>()];
    router.get('/', async () => {
      await setImmediate();
      called.resolve({ drained: router.drain() });
      await gate.promise;
      return 'ok';
    });
    const answered = (await serve(host, router)).http.get('/').then(({ text }) => text);
    const { drained } = await called.promise;
    assert.equal(await isPending(drained), true);
    gate.resolve();
    assert.deepEqual(await Promise.all([answered, drained]), ['ok', undefined]);
  });
});

onEveryHost('request.signal', (host) => {
  it('stays quiet for a response that is sent, even when the connection closes afterwards', async () => {
    const [router, signals] = [new host.Router(), [] as AbortSignal[]];
    router.get('/early', (request) => signals.push(request.signal, request.signal));
    router.get('/late', (request) => (request.defer(() => signals.push(request.signal)), 'last'));
    const client = await clientOf(await serve(host, router));
    client.begin('GET /early');
    client.begin('GET /late');
    await client.receives(/last/);
    await client.leave();
    await router.drain();
    assert.equal(signals[0], signals[1]);
    assert.deepEqual(
      signals.map(({ aborted }) => aborted),
      [false, false, false],
    );
  });

  it('has aborted already if it is first read after the client has left', async () => {
    const [router, started, left, aborted] = [new host.Router(), signal(), signal(), signal<boolean>()];
    router.get('/', async (request) => {
      started.resolve();
      await left.promise;
      aborted.resolve(request.signal.aborted);
      return 'too late';
    });
    const client = await clientOf(await serve(host, router));
    client.begin('GET /');
    await started.promise;
    await client.leave();
    left.resolve();
    assert.equal(await aborted.promise, true);
  });

  it('ends a handler that waits, and its AbortError reaches neither onError nor a log', async () => {
    const [router, started, seen] = [new host.Router(), signal(), [] as unknown[]];
    router.use((_request, next) => next()).onError((error) => void seen.push(error));
    router.process(({ status }) => void seen.push(status));
    router.get('/', (request) => (started.resolve(), setTimeout(60_000, 'never', { signal: request.signal })));
    const served = await serve(host, router);
    const client = await clientOf(served);
    client.begin('GET /');
    await started.promise;
    await client.leave();
    await router.drain();
    assert.deepEqual([seen, served.errors], [[499], []]);
  });

  it('lets a generator that waits on an emitter end', async () => {
    const [router, news, ended] = [new host.Router(), new EventEmitter(), signal()];
    router.get('/', async function* (request) {
      try {
        const items = on(news, 'item', { signal: request.signal });
        yield 'open';
        for await (const [item] of items) yield item;
      } finally {
        ended.resolve();
      }
    });
    const served = await serve(host, router);
    const client = await clientOf(served);
    client.begin('GET /');
    await client.receives(/open/);
    assert.equal(news.listenerCount('item'), 1);
    await client.leave();
    await ended.promise;
    await setImmediate();
    assert.deepEqual([news.listenerCount('item'), served.errors], [0, []]);
  });
});
