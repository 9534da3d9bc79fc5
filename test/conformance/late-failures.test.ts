import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { ok } from 'bothways';
import { onEveryHost, serve } from '../support/hosts.js';
import { open } from '../support/wire.js';

onEveryHost('a failure while the response is sent', (host) => {
  /** Serves a stream behind a `writeHead` hook that throws for as long as `shouldThrow` says. */
  async function serveHooked(chunks: string[], shouldThrow: (calls: number) => boolean) {
    const [router, failure] = [new host.Router(), new Error('hook')];
    router.get('/', ({ native: { res } }) => {
      const writeHead = res!.writeHead.bind(res) as (...args: unknown[]) => never;
      let calls = 0;
      res!.writeHead = (...args: unknown[]) => {
        if (shouldThrow(++calls)) throw failure;
        return writeHead(...args);
      };
      return Readable.from(chunks);
    });
    const served = await serve(host, router);
    return { ...served, router, failure };
  }

  for (const [kind, chunks] of Object.entries({ 'a stream': ['a', 'b'], 'an empty stream': [] })) {
    it(`is one reported 500 if a writeHead hook throws for ${kind}`, async () => {
      const { http, errors, failure } = await serveHooked(chunks, (calls) => calls === 1);
      await http.get('/').expect(500);
      await turn();
      assert.deepEqual(errors, [failure]);
    });
  }

  it('cuts the connection if the hook throws for the error page too', async () => {
    const { url, errors, failure } = await serveHooked(['a'], () => true);
    await assert.rejects(open(url), { code: 'ECONNRESET' });
    assert.deepEqual(errors, [failure]);
  });

  it('cuts the response of a handler that throws after it has flushed the headers', async () => {
    const [router, failure] = [new host.Router(), new Error('late')];
    router.get('/', ({ native }) => {
      native.res!.writeHead(200).flushHeaders();
      throw failure;
    });
    const { url, errors } = await serve(host, router);
    await assert.rejects(open(url).then(({ read }) => read()));
    assert.deepEqual(errors, [failure]);
  });

  const AWKWARD = { undefined, 'a frozen error': Object.freeze(new Error('frozen')), 'a BigInt member': { id: 1n } };
  for (const [kind, thrown] of Object.entries(AWKWARD)) {
    it(`is reported once if a handler or its stream throws ${kind}`, async () => {
      const router = new host.Router();
      router.get('/handler', () => Promise.reject(thrown));
      router.get('/stream', async function* () {
        yield 'a';
        await turn();
        throw thrown;
      });
      const { http, url, errors } = await serve(host, router);
      await http.get('/handler').expect(500);
      await assert.rejects(open(`${url}/stream`).then(({ read }) => read()));
      assert.equal(errors.length, 2);
    });
  }

  it('does not come from a Transfer-Encoding header on a buffered body', async () => {
    const router = new host.Router();
    router.get('/', () => ok('a').header('Transfer-Encoding', 'chunked'));
    await (await serve(host, router)).http.get('/').expect(200, 'a').expect('Content-Length', '1');
  });
});
