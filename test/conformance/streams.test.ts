import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { HttpError, ok } from 'bothways';
import { listen, onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';
import { compressing, open } from '../support/wire.js';

/** A zstd frame that holds "hello" in one raw block. */
const ZSTD_HELLO = Buffer.from('28b52ffd2005290000' + '68656c6c6f', 'hex');

onEveryHost('a streamed response', (host) => {
  for (const [where, options] of Object.entries({ 'by itself': {}, 'behind compression': compressing(host) })) {
    it(`sends the headers and each chunk of a hand-written event stream at once, ${where}`, async () => {
      const [router, events] = [new host.Router(), new PassThrough()];
      router.get('/', () => ok(events).contentType('text/event-stream'));
      const { read } = await open((await serve(host, router, options)).url);
      for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
        events.write(event);
        assert.equal(await read('\n\n'), event);
      }
    });
  }

  it('delivers the body of a handler that has flushed the headers', async () => {
    const router = new host.Router();
    const bodies = { text: () => 'a', json: () => ['a'], stream: () => Readable.from(['a', 'b']) };
    let seen = signal();
    router.get('/{kind}', async ({ native, params }) => {
      native.res!.writeHead(200).flushHeaders();
      await seen.promise;
      return bodies[params.kind]();
    });
    const { url, errors } = await serve(host, router);
    for (const [kind, expected] of Object.entries({ text: 'a', json: '["a"]', stream: 'ab' })) {
      seen = signal();
      const { read } = await open(`${url}/${kind}`);
      seen.resolve();
      assert.equal(await read(), expected);
    }
    assert.deepEqual(errors, []);
  });

  it('cuts the response, and reports it, if a refusal comes after the headers', async () => {
    const router = new host.Router();
    router.get('/', ({ native }) => {
      native.res!.writeHead(200).flushHeaders();
      throw new HttpError(403);
    });
    const { url, errors } = await serve(host, router);
    await assert.rejects(open(url).then(({ read }) => read()));
    assert.deepEqual(
      errors.map(({ code }) => code),
      ['E_HEADERS_SENT'],
    );
  });

  it('answers 500 for a stream that is destroyed before its first byte', async () => {
    const router = new host.Router();
    router.get('/', () => {
      const body = new PassThrough();
      setImmediate(() => body.destroy());
      return body;
    });
    await (await serve(host, router)).http.get('/').expect(500);
  });

  it('logs nothing when the client leaves midway', async () => {
    const [router, body, closed] = [new host.Router(), new PassThrough(), signal()];
    router.get('/', () => (body.on('close', closed.resolve).write('a'), body));
    const { url, errors } = await serve(host, router);
    (await open(url)).leave();
    await closed.promise;
    await turn();
    assert.deepEqual(errors, []);
  });
});

onEveryHost('a response from fetch', (host) => {
  async function proxyFor(upstream) {
    const [router, { url }] = [new host.Router(), await listen(upstream)];
    router.get('/', () => fetch(url));
    return serve(host, router);
  }

  it('loses its hop-by-hop headers, so that an HTTP/1.0 client can take it', async () => {
    const { port, errors } = await proxyFor((_req, res) => {
      res.writeHead(200, { Trailer: 'X-Sum', Connection: 'close, X-Hop', 'X-Hop': '1', 'X-Kept': '1' }).write('body');
      res.addTrailers({ 'X-Sum': '1' });
      res.end();
    });
    const socket = connect(port, '127.0.0.1');
    socket.write('GET / HTTP/1.0\r\n\r\n');
    const answer = await text(socket);
    assert.match(answer, /^HTTP\/1\.1 200 .*x-kept: 1.*\r\n\r\nbody$/is);
    assert.doesNotMatch(answer, /trailer|x-hop/i);
    assert.deepEqual(errors, []);
  });

  it('keeps Content-Encoding exactly if fetch has left the body encoded', async () => {
    const hello = Buffer.from('hello');
    const bodies = {
      gzip: gzipSync(hello),
      zstd: ZSTD_HELLO,
      'zstd, gzip': gzipSync(ZSTD_HELLO),
      compress: Buffer.of(1),
    };
    for (const [coding, encoded] of Object.entries(bodies)) {
      const { url } = await proxyFor((_req, res) => res.setHeader('Content-Encoding', coding).end(encoded));
      const { res, headers } = await open(url);
      const received = await buffer(res);
      assert.deepEqual(received, headers['content-encoding'] === coding ? encoded : hello, coding);
    }
  });
});
