import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter, getEventListeners, on, once } from 'node:events';
import { Agent } from 'node:http';
import { connect, createServer } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { html, Router, type SseOptions, sse } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { afterTest, onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';
import { compressing, open } from '../support/wire.js';

async function wireOf(...events): Promise<string> {
  const router = new Router();
  router.get('/', () => sse(events));
  return text((await router.dispatch({ url: '/' })).body as Readable);
}

describe('the format of server-sent events', () => {
  it('sends a string or html as it is, and other data as JSON', async () => {
    assert.equal(
      await wireOf({ event: 'a', id: 0, retry: 500, data: { b: 'x\ny' } }, { data: ' hi' }, { data: null }),
      'event: a\nid: 0\nretry: 500\ndata: {"b":"x\\ny"}\n\ndata:  hi\n\ndata: null\n\n',
    );
    assert.equal(await wireOf({ data: html`<p>${'<'}</p>` }), 'data: <p>&lt;</p>\n\n');
  });

  it('gives a named event without data an empty data line, so that a browser fires it', async () => {
    assert.equal(await wireOf({ event: 'ping' }, { retry: 10 }), 'event: ping\ndata: \n\nretry: 10\n\n');
  });

  it('lets no line break forge a field', async () => {
    assert.equal(
      await wireOf({ event: 'a\ndata: x', id: '1\r\0retry: 1', data: 'b\r\n\revent: c\nid: d' }),
      'event: a data: x\nid: 1 retry: 1\ndata: b\ndata: \ndata: event: c\ndata: id: d\n\n',
    );
  });

  it('refuses what is no event, and says what to yield', async () => {
    for (const value of ['text', null, { id: 1, title: 'A row' }, { retry: '1\ndata: x' }])
      await assert.rejects(wireOf(value), { code: 'E_INVALID_EVENT', message: /Yield \{ data/ });
  });

  it('refuses a bad source or option where it is written', () => {
    for (const source of ['text', undefined, Promise.resolve([])])
      assert.throws(() => sse(source as never), { code: 'E_INVALID_EVENT_SOURCE', message: /sse\.test\.ts/ });
    for (const options of [
      { heartbeat: 15 },
      { heartbeat: '0s' },
      { heartbeat: '5w' },
      { signal: new AbortController() },
    ])
      assert.throws(() => sse([], options as never), { code: 'E_INVALID_OPTION' });
  });
});

onEveryHost('sse', (host) => {
  /** Serves an emitter's events, behind compression. `closed` resolves when the source has let go. */
  async function serveFeed(options?: SseOptions) {
    const [router, feed, closed] = [
      new host.Router({ session: { store: memorySessions() } }),
      new EventEmitter().setMaxListeners(0),
      signal(),
    ];
    async function* events(stopped: AbortSignal) {
      try {
        for await (const [event] of on(feed, 'event', { signal: stopped })) yield event;
      } finally {
        closed.resolve();
      }
    }
    router.get('/', async (request) => {
      (await request.session()).set('listening', true);
      return sse(events(request.signal), options).header('X-Own', '1');
    });
    router.get('/function', () => sse(events, options));
    return { ...(await serve(host, router, compressing(host))), router, feed, closed: closed.promise };
  }

  it('sends the headers at once, with the session, and each event as it comes, behind compression', async () => {
    const { url, feed } = await serveFeed();
    const { headers, read } = await open(url);
    assert.deepEqual(
      [headers['content-type'], headers['x-accel-buffering'], headers['x-own'], headers['set-cookie']?.length],
      ['text/event-stream; charset=utf-8', 'no', '1', 1],
    );
    for (const data of ['one', 'two']) {
      feed.emit('event', { data });
      assert.equal(await read('\n\n'), `data: ${data}\n\n`);
    }
  });

  it('keeps an idle line open with heartbeats, and loses no event to them', async () => {
    const { url, feed } = await serveFeed({ heartbeat: '2ms' });
    const { read } = await open(url);
    for (const _ of [1, 2, 3]) assert.match(await read('\n\n'), /^(:\n\n)+$/);
    feed.emit('event', { data: 'a' });
    feed.emit('event', { data: 'b' });
    let received = '';
    while (!received.includes('b')) received += await read('\n\n');
    assert.equal(received.replaceAll(':\n\n', ''), 'data: a\n\ndata: b\n\n');
  });

  for (const how of ['closes', 'resets']) {
    it(`ends the source, and logs nothing, when the client ${how} the connection`, async () => {
      for (const path of ['/', '/function']) {
        const shutdown = new AbortController();
        const { url, feed, closed, errors, router } = await serveFeed({ signal: shutdown.signal });
        const { res, leave } = await open(url + path);
        if (how === 'resets') res.socket.resetAndDestroy();
        else leave();
        await closed;
        await router.drain();
        await turn();
        assert.deepEqual(
          [errors, feed.listenerCount('event'), getEventListeners(shutdown.signal, 'abort')],
          [[], 0, []],
        );
      }
    });
  }

  it('closes a source that takes no signal, also for HEAD, which never reads it', async () => {
    const [router, feed] = [new host.Router(), new EventEmitter()];
    let stream!: PassThrough;
    router.get('/emitter', () => sse(on(feed, 'event') as AsyncIterable<never>));
    router.get('/stream', () => sse((stream = new PassThrough({ objectMode: true }))));
    const { url, errors } = await serve(host, router);
    for (const method of ['GET', 'HEAD']) {
      const released = new Promise((resolve) => feed.once('removeListener', resolve));
      (await open(`${url}/emitter`, { method })).leave();
      await released;
      (await open(`${url}/stream`, { method })).leave();
      if (!stream.closed) await new Promise((resolve) => stream.once('close', resolve));
    }
    assert.deepEqual([errors, feed.listenerCount('event')], [[], 0]);
  });

  it('lets a slow client hold the source back', async () => {
    const [router, full] = [new host.Router(), signal()];
    const [data, total] = ['x'.repeat(2 ** 16), 1000];
    let yielded = 0;
    router.get('/', ({ native }) =>
      sse(function* () {
        for (; yielded < total; yielded++) {
          setImmediate(() => native.res!.writableNeedDrain && full.resolve());
          yield { data };
        }
      }),
    );
    const { res } = await open((await serve(host, router, compressing(host))).url);
    await full.promise;
    for (let turns = 0; turns < 50; turns++) await turn();
    assert.ok(yielded < total / 2, `${yielded} events were taken`);
    await once(res.resume(), 'end');
    assert.equal(yielded, total);
  });

  it('reports a failing source once, and cuts the stream after the events before', async () => {
    const [router, failing] = [new host.Router(), signal()];
    const error = Object.assign(new Error('The database went away.'), { code: 'ECONNRESET' });
    router.get('/', () =>
      sse(async function* () {
        yield { data: 1 };
        await failing.promise;
        throw error;
      }),
    );
    const { url, errors } = await serve(host, router);
    const { read } = await open(url);
    assert.equal(await read('\n\n'), 'data: 1\n\n');
    failing.resolve();
    await assert.rejects(read(), { code: 'ECONNRESET' });
    assert.deepEqual(errors, [error]);
  });

  it('ends open and later streams on shutdown, so that the server can close', async () => {
    const shutdown = new AbortController();
    const { url, server, feed, closed, errors } = await serveFeed({ signal: shutdown.signal });
    const agent = new Agent({ keepAlive: true });
    afterTest(() => agent.destroy());
    const streams = await Promise.all(Array.from({ length: 12 }, () => open(`${url}/function`, { agent })));
    shutdown.abort();
    streams.push(await open(`${url}/function`, { agent }));
    server.keepAliveTimeout = 0;
    const stopped = once(server.close(), 'close');
    for (const { read } of streams) assert.equal(await read(), '');
    await Promise.all([closed, stopped]);
    assert.deepEqual([errors, feed.listenerCount('event')], [[], 0]);
  });

  it('ends when its server closes, unless it answers a POST', async () => {
    const [router, gate, ended] = [new host.Router(), signal(), signal()];
    router.get('/', (request) => {
      request.defer(ended.resolve);
      return sse((stop) => on(new EventEmitter(), 'never', { signal: stop }) as AsyncIterable<never>);
    });
    router.post('/', () =>
      sse(async function* () {
        await gate.promise;
        yield { data: 'last' };
      }),
    );
    const { url, server, errors } = await serve(host, router);
    const agent = new Agent({ keepAlive: true });
    afterTest(() => agent.destroy());
    const [feed, answer] = [await open(url, { agent }), await open(url, { method: 'POST' })];
    server.keepAliveTimeout = 0;
    const stopped = once(server.close(), 'close');
    assert.equal(await feed.read(), '');
    gate.resolve();
    assert.equal(await answer.read(), 'data: last\n\n');
    await Promise.all([stopped, ended.promise, router.drain()]);
    assert.deepEqual(errors, []);
  });

  it('cancels a web stream that is waiting when the client leaves', async () => {
    const [router, cancelled] = [new host.Router(), signal()];
    const start = (controller) => controller.enqueue({ data: 1 });
    router.get('/', () => sse(new ReadableStream({ start, cancel: () => cancelled.resolve() })));
    const { url, errors } = await serve(host, router);
    const { read, leave } = await open(url);
    assert.equal(await read('\n\n'), 'data: 1\n\n');
    leave();
    await cancelled.promise;
    await turn();
    assert.deepEqual(errors, []);
  });

  it('reports a Node stream that has failed before it is read', async () => {
    const [router, failure] = [new host.Router(), new Error('feed')];
    router.use(async (_request, next) => turn(await next()));
    router.get('/', () => sse(new PassThrough({ objectMode: true }).destroy(failure)));
    const { url, errors } = await serve(host, router);
    await assert.rejects(fetch(url).then((response) => response.text()));
    assert.deepEqual(errors, [failure]);
  });

  // Express does not run on HTTP/2.
  if (host.kind !== 'express') {
    it('works over HTTP/2, where a client cancels only its own stream', async () => {
      const { app, router, feed, closed, errors } = await serveFeed({ signal: new AbortController().signal });
      const server = createServer(app?.callback() ?? router.middleware()).listen(0, '127.0.0.1');
      await once(server, 'listening');
      const client = connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
      afterTest(() => (client.destroy(), server.close()));
      const stream = client.request({ ':path': '/function' });
      await once(stream, 'response');
      feed.emit('event', { data: 1 });
      assert.equal(String(await once(stream, 'data')), 'data: 1\n\n');
      stream.close();
      await closed;
      await turn();
      assert.deepEqual(errors, []);
    });
  }

  it("runs the source in the handler's async context", async () => {
    const [router, storage] = [new host.Router(), new AsyncLocalStorage<string>()];
    afterTest(() => storage.disable());
    router.use((_request, next) => storage.run('tenant', next));
    router.get('/', () =>
      sse(function* () {
        for (const _ of [1, 2]) yield { data: storage.getStore() };
      }),
    );
    assert.equal(await (await open((await serve(host, router)).url)).read(), 'data: tenant\n\n'.repeat(2));
  });
});
