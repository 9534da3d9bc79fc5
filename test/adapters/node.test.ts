import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Router } from 'bothways/node';
import { connectTo, until } from '../http/body/wire.js';
import { listen } from '../support/hosts.js';

describe('a buffered response on node:http', () => {
  const router = new Router();
  router.get('/', () => ({ name: 'Zoë' }));
  router.get('/large', () => Buffer.alloc(2 ** 23, 'x'));
  router.post('/', (request) => request.body());
  const listener = router.middleware();

  it('has its type and its length in bytes, and keeps the headers that were set before', async () => {
    const { http } = await listen((req, res) => listener(req, res.setHeader('X-Request-Id', '7')));
    await http
      .get('/')
      .expect(200, { name: 'Zoë' })
      .expect('content-type', 'application/json; charset=utf-8')
      .expect('content-length', '15')
      .expect('x-request-id', '7');
  });

  it('arrives whole when it is larger than the socket takes at once, on a connection that is to close', async () => {
    const { http } = await listen(listener);
    const { body } = await http.get('/large').set('Connection', 'close').expect(200);
    assert.ok(body.equals(Buffer.alloc(2 ** 23, 'x')));
  });

  it('keeps its turn among pipelined requests, each of which ends and closes', async () => {
    let closed = 0;
    const { port } = await listen((req, res) => {
      req.on('close', () => (closed += Number(req.readableEnded)));
      listener(req, res);
    });
    const client = await connectTo(port);
    const post = (n) => `POST / HTTP/1.1\r\nHost: a\r\nContent-Type: text/plain\r\nContent-Length: 3\r\n\r\n<${n}>`;
    await client.write(`${post(1)}GET / HTTP/1.1\r\nHost: a\r\n\r\n${post(2)}${post(3)}`);
    await client.receives(/<1>HTTP.*Zoë"}HTTP.*<2>HTTP.*<3>$/s);
    await until(() => closed === 4);
  });

  for (const event of ['finish', 'close']) {
    it(`shows its headers to a logger that waits for ${event}`, async () => {
      let logged;
      const { http } = await listen((req, res) => {
        logged = once(res, event).then(() => res.getHeader('content-length'));
        listener(req, res);
      });
      await http.get('/').expect(200);
      assert.equal(await logged, 15);
    });
  }
});
