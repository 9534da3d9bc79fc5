import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import serverlessExpress from '@codegenie/serverless-express';
import serverlessHttp from 'serverless-http';
import { listen, onEveryHost } from '../../support/hosts.js';
import { FORM, MULTIPART, multipart, sending } from './wire.js';

const LARGE = 'x'.repeat(200_000);
const UPLOAD = multipart([
  ['name=_method', 'PUT'],
  ['name=f; filename=a', LARGE],
]);

/** An app that answers with everything that it can read of a body. */
function listenerOn(host) {
  const router = new host.Router({ methodOverride: true });
  router.on(['POST', 'PUT'], '/', { uploads: true }, async (request) => ({
    method: request.method,
    body: await request.body(),
    file: await (await request.files()).f?.text(),
    size: (await request.rawBody()).length,
  }));
  router.post('/raw', async (request) => ({ raw: String(await request.rawBody()) }));
  router.post('/small', { limits: { body: 100 } }, (request) => request.rawBody());
  if (host.kind === 'node') return router.middleware();
  if (host.kind === 'koa') return new host.framework().use(router.middleware()).callback();
  return host.framework().use(router.middleware());
}

const CASES = [
  ['application/json', '{ "a": 1 }', { method: 'POST', body: { a: 1 } }],
  ['application/json', `"${LARGE}"`, { method: 'POST', body: LARGE }],
  [FORM, '_method=PUT', { method: 'PUT', body: { _method: 'PUT' } }],
  [MULTIPART, UPLOAD, { method: 'PUT', body: { _method: 'PUT' }, file: LARGE }],
] as const;

onEveryHost('a body on AWS Lambda', (host) => {
  const wrappers = {
    'serverless-http': (listener) => serverlessHttp(listener),
    '@codegenie/serverless-express': (app) => serverlessExpress({ app }),
  };
  for (const [name, wrap] of Object.entries(wrappers)) {
    it(`is read from the request of ${name}`, async () => {
      const handler = wrap(listenerOn(host));
      for (const [type, body, expected] of CASES) {
        const event = {
          version: '2.0',
          rawPath: '/',
          rawQueryString: '',
          headers: { host: 'a.test', 'content-type': type },
          requestContext: { http: { method: 'POST', path: '/', sourceIp: '127.0.0.1' } },
          body: Buffer.from(body).toString('base64'),
          isBase64Encoded: true,
        };
        assert.deepEqual(JSON.parse((await handler(event, {})).body), { ...expected, size: body.length });
      }
    });
  }
});

/** Two ways in which a platform hands a body that it has read to the listeners of 'data' and 'end'. */
const REPLAYS = {
  'through a second stream'(req, bytes) {
    const [copy, on] = [new PassThrough().end(bytes), req.on.bind(req)];
    req.read = copy.read.bind(copy);
    req.on = req.addListener = (name, listener) =>
      /^(?:data|end)$/.test(name) ? copy.on(name, listener) : on(name, listener);
  },
  'by emitting the events again'(req, bytes) {
    req.on('newListener', (name) => name === 'data' && setImmediate(() => [req.emit('data', bytes), req.emit('end')]));
  },
};

onEveryHost('a body that the platform has read', (host) => {
  for (const [way, replay] of Object.entries(REPLAYS)) {
    async function onPlatform(parse?) {
      const listener = listenerOn(host);
      const { http } = await listen(async (req, res) => {
        const bytes = await buffer(req);
        Object.assign(req, { body: parse?.(bytes) });
        replay(req, bytes);
        listener(req, res);
      });
      return (type, body, path = '/') => sending(http.post(path), type, body);
    }

    it(`is read when it is replayed ${way}`, async () => {
      const post = await onPlatform();
      for (const [type, body, expected] of CASES) await post(type, body).expect({ ...expected, size: body.length });
      await post('text/plain', gzipSync('abc'), '/raw').set('Content-Encoding', 'gzip').expect({ raw: 'abc' });
      await post('text/plain', LARGE, '/small').expect(413);
    });

    it(`gives its bytes when it is parsed and also replayed ${way}`, async () => {
      const post = await onPlatform((bytes) => (bytes[0] === 0x7b ? { parsedBy: 'platform' } : {}));
      await post('application/json', '{ }').expect({ method: 'POST', body: { parsedBy: 'platform' }, size: 3 });
      await post(MULTIPART, UPLOAD).expect({ ...CASES[3][2], size: UPLOAD.length });
    });
  }
});
