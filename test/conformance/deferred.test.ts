import assert from 'node:assert/strict';
import { get } from 'node:http';
import { Router } from 'bothways';
import { onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';

onEveryHost('deferred tasks', (host) => {
  it('run in order after the response, can resolve services, and are awaited by drain', async () => {
    class Mailer {
      sent: unknown[] = [];
    }
    const [router, inner, slow] = [new host.Router(), new Router(), signal()];
    let mailer!: Mailer;
    inner.get('/', (request) => {
      mailer = request.resolve(Mailer);
      request.defer(() => slow.promise.then(() => mailer.sent.push(request.native.res!.writableFinished)));
      request.defer((same) => same.resolve(Mailer).sent.push('second'));
      return 'sent';
    });
    await (await serve(host, router.mount('/', inner))).http.get('/').expect('sent');
    assert.deepEqual(mailer.sent, []);
    setImmediate(slow.resolve);
    await Promise.race([router.drain(), inner.drain()]);
    assert.deepEqual(mailer.sent, [true, 'second']);
  });

  it('report a failure to the host and go on, also after an error in the route', async () => {
    const router = new host.Router();
    let ran = false;
    router.get('/', (request) => {
      request.defer(() => Promise.reject(new Error('task')));
      request.defer(() => request.defer(() => (ran = true)));
      throw new Error('route');
    });
    const { http, errors } = await serve(host, router);
    await http.get('/').expect(500);
    await router.drain();
    assert.deepEqual([ran, errors.map(({ message }) => message)], [true, ['route', 'task']]);
  });

  it('run when the client has left, but not before the handler is through', async () => {
    const [router, started, log] = [new host.Router(), signal(), [] as string[]];
    router.get('/', async (request) => {
      request.defer(() => log.push('task'));
      started.resolve();
      await new Promise((resolve) => request.native.res!.on('close', () => setImmediate(resolve)));
      return log.push('handler');
    });
    const client = get((await serve(host, router)).url).on('error', () => {});
    await started.promise;
    client.destroy();
    await router.drain();
    assert.deepEqual(log, ['handler', 'task']);
  });
});
