import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { file } from 'bothways';
import { fromKoa } from 'bothways/koa';
import compress from 'koa-compress';
import { koaHosts, onEveryHost, serve } from '../support/hosts.js';
import { ownFolder } from '../support/services.js';

onEveryHost(
  'files and Koa middleware',
  (host) => {
    it('gives a small file as a Buffer and a large one as a stream, and either can be compressed', async () => {
      const root = await ownFolder();
      const router = new host.Router();
      const send = (request) => file(request.params.name, { root });
      router.get('/wrapped/{name}', fromKoa(compress({ br: false })), send);
      router.get('/{name}', send);
      let isBuffer: boolean | undefined;
      const watch = (ctx, next) => next().then(() => (isBuffer = Buffer.isBuffer(ctx.body)));
      const { http } = await serve(host, router, { before: (app) => app.use(compress({ br: false })).use(watch) });
      for (const size of [2 ** 16, 2 ** 16 + 1]) {
        const content = 'x'.repeat(size);
        writeFileSync(join(root, 'a.txt'), content);
        await http.get('/a.txt').set('Accept-Encoding', 'identity').expect('Content-Length', `${size}`).expect(content);
        assert.equal(isBuffer, size === 2 ** 16);
        for (const path of ['/a.txt', '/wrapped/a.txt']) {
          await http.get(path).set('Accept-Encoding', 'gzip').expect('Content-Encoding', 'gzip').expect(200, content);
        }
      }
    });
  },
  koaHosts,
);
