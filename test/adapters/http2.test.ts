import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { respond } from 'bothways';
import { afterTest, hosts, onEveryHost } from '../support/hosts.js';
import { signal } from '../support/routes.js';

onEveryHost(
  'over HTTP/2',
  (host) => {
    async function clientOf(router) {
      const listener =
        host.kind === 'koa' ? new host.framework().use(router.middleware()).callback() : router.middleware();
      const server = createServer(listener).listen(0, '127.0.0.1');
      await once(server, 'listening');
      const client = connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
      afterTest(() => (client.destroy(), server.close()));
      return client;
    }

    it('matches by :authority, and reads a body', async () => {
      const router = new host.Router();
      router.post('/', { host: '{tenant}.example.com' }, async (request) => [
        request.params.tenant,
        await request.body(),
      ]);
      const headers = { ':method': 'POST', ':authority': 'acme.example.com', 'content-type': 'application/json' };
      assert.equal(await text((await clientOf(router)).request(headers).end('{"a":1}')), '["acme",{"a":1}]');
    });

    it('runs deferred tasks when the client has left before the handler was through', async () => {
      const [router, started] = [new host.Router(), signal()];
      let ran = false;
      router.get('/', async (request) => {
        request.defer(() => (ran = true));
        started.resolve();
        await once(request.native.res!, 'close');
        return 'too late';
      });
      const stream = (await clientOf(router)).request().on('error', () => {});
      await started.promise;
      stream.destroy();
      await router.drain();
      assert.equal(ran, true);
    });

    for (const method of ['GET', 'HEAD']) {
      it(`aborts the signal of a ${method} stream that is reset, and not that of its neighbour`, async () => {
        const [router, started, log] = [new host.Router(), signal(), [] as unknown[]];
        router.get('/{name}', async (request) => {
          request.defer(() => log.push([request.params.name, request.signal.aborted]));
          if (request.params.name === 'sent') return 'ok';
          started.resolve();
          return once(request.signal, 'abort').then(() => 'too late');
        });
        const client = await clientOf(router);
        const reset = client.request({ ':method': method, ':path': '/reset' }).on('error', () => {});
        await started.promise;
        await text(client.request({ ':path': '/sent' }));
        reset.close();
        await router.drain();
        assert.deepEqual(log, [
          ['sent', false],
          ['reset', true],
        ]);
      });
    }

    it('drops the headers that describe a connection', async () => {
      const router = new host.Router();
      router.get('/', () => respond(200, Readable.from(['ok']), { 'Keep-Alive': 'timeout=5', Trailer: 'X-Sum' }));
      assert.equal(await text((await clientOf(router)).request()), 'ok');
    });
  },
  hosts.filter(({ kind }) => kind !== 'express'),
);
