import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Router } from 'bothways/node';
import { listen } from '../support/hosts.js';

describe('a buffered response on node:http', () => {
  const router = new Router();
  router.get('/', () => ({ name: 'Zoë' }));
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
