import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { MULTIPART, multipart } from '../http/body/wire.js';
import { frameworkHosts, onEveryHost } from '../support/hosts.js';
import { ownFolder } from '../support/services.js';

const require = createRequire(import.meta.url);

const SILENT = { info() {}, debug() {}, error() {} };

const PLATFORMS = {
  'serverless-http': (app) => require('serverless-http')(app),
  '@codegenie/serverless-express': (app) => require('@codegenie/serverless-express')({ app, log: SILENT }),
};

/** An event of API Gateway's HTTP API, version 2. */
function eventOf(method: string, path: string, headers = {}, body?: Buffer) {
  return {
    version: '2.0',
    rawPath: path,
    rawQueryString: '',
    headers: { host: 'example.com', ...headers },
    requestContext: { http: { method, path, sourceIp: '127.0.0.1' } },
    body: body?.toString('base64'),
    isBase64Encoded: body !== undefined,
  };
}

for (const [platform, wrap] of Object.entries(PLATFORMS)) {
  onEveryHost(
    `under ${platform}`,
    (host) => {
      const lambdaOf = (router) =>
        wrap((host.kind === 'koa' ? new host.framework() : host.framework()).use(router.middleware()));

      it('runs deferred tasks once, and then removes the uploads', async () => {
        const [router, directory, log] = [new host.Router(), await ownFolder(), [] as unknown[]];
        router.post('/', { uploads: { directory } }, async (request) => {
          request.defer(() => log.push(readdirSync(directory).length, request.signal.aborted));
          return Object.keys(await request.files());
        });
        const event = eventOf('POST', '/', { 'content-type': MULTIPART }, multipart([['name=f; filename=a.txt', 'a']]));
        const { statusCode, body } = await lambdaOf(router)(event, {});
        await router.drain();
        assert.deepEqual([statusCode, body, log, readdirSync(directory)], [200, '["f"]', [1, false], []]);
      });

      it('runs a task that is deferred after the response has finished', async () => {
        const [router, requests] = [new host.Router(), [] as { defer(task: () => unknown): void }[]];
        let ran = false;
        router.get('/', (request) => requests.push(request));
        await lambdaOf(router)(eventOf('GET', '/'), {});
        requests[0]!.defer(() => (ran = true));
        await router.drain();
        assert.equal(ran, true);
      });

      it('sends a stream, and closes one that HEAD leaves unread', async () => {
        const [router, streams] = [new host.Router(), [] as Readable[]];
        router.get('/', (request) => {
          request.defer(() => {});
          streams.push(Readable.from([Buffer.from('a'), Buffer.from('b')], { objectMode: false }));
          return streams.at(-1);
        });
        const lambda = lambdaOf(router);
        assert.equal((await lambda(eventOf('GET', '/'), {})).body, 'ab');
        assert.equal((await lambda(eventOf('HEAD', '/'), {})).statusCode, 200);
        await router.drain();
        assert.deepEqual(
          streams.map(({ destroyed }) => destroyed),
          [true, true],
        );
      });

      it('fails the invocation if a stream fails after its first byte, and still runs deferred tasks', async () => {
        const [router, failure, errors] = [new host.Router(), new Error('disk'), [] as unknown[]];
        let ran = false;
        router.get('/', async function* (request) {
          request.defer(() => (ran = true));
          yield 'a';
          await setImmediate();
          throw failure;
        });
        const app = host.kind === 'koa' ? new host.framework() : host.framework();
        app.use(router.middleware()).on('error', (error) => errors.push(error));
        // One adapter rejects, and the other answers 500.
        const { statusCode } = await wrap(app)(eventOf('GET', '/'), {}).catch(() => ({ statusCode: 500 }));
        await router.drain();
        assert.deepEqual([statusCode, ran, errors], [500, true, [failure]]);
      });

      it('answers 405 after the turn of the host', async () => {
        const router = new host.Router();
        router.get('/', () => 'ok');
        const { statusCode, headers } = await lambdaOf(router)(eventOf('DELETE', '/'), {});
        assert.deepEqual([statusCode, headers.allow], [405, 'GET, HEAD, OPTIONS']);
      });
    },
    frameworkHosts,
  );
}
