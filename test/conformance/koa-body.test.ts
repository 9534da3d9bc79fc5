import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { fromKoa } from 'bothways/koa';
import { koaBody as koaBody8 } from 'koa-body';
import { koaBody as koaBody6 } from 'koa-body6';
import { koaBody as koaBody7 } from 'koa-body7';
import { z } from 'zod';
import { FORM, MULTIPART, multipart, sending } from '../http/body/wire.js';
import { koaHosts, onEveryHost, serve } from '../support/hosts.js';
import { ownFolder } from '../support/services.js';

const UPLOAD = multipart([
  ['name=title', 'Cub'],
  ['name=photo; filename=cub.png', 'wings', 'Content-Type: image/png'],
]);
const BODIES = [
  ['application/json', '{ "a": "é" }', { a: 'é' }],
  [FORM, 'a=%C3%A9', { a: 'é' }],
  ['text/plain', 'é', 'é'],
];

for (const [version, koaBody] of Object.entries({ 6: koaBody6, 7: koaBody7, 8: koaBody8 })) {
  onEveryHost(
    `koa-body ${version}`,
    (host) => {
      it('has its bodies and raw bytes reused, from ctx.request or from ctx.req', async () => {
        for (const patchNode of [false, true]) {
          const router = new host.Router();
          router.post('/', async (request) => ({ raw: String(await request.rawBody()), body: await request.body() }));
          const parser = koaBody({ includeUnparsed: true, patchNode, patchKoa: !patchNode });
          const { http } = await serve(host, router, { before: (app) => app.use(parser) });
          for (const [type, raw, body] of BODIES) await sending(http.post('/'), type, raw).expect(200, { raw, body });
        }
      });

      it('has its files reused, and a JSON part that it took for a file is still read', async () => {
        const router = new host.Router();
        const validate = z.object({ seat: z.object({ row: z.int() }), photo: z.file() });
        router.post('/', { uploads: true, validate }, async ({ data }) => [data.seat, await data.photo.text()]);
        const parser = koaBody({ multipart: true, formidable: { uploadDir: await ownFolder() } });
        const { http } = await serve(host, router, { before: (app) => app.use(parser) });
        const form = multipart([
          ['name=seat', '{"row":3}', 'Content-Type: application/json'],
          ['name=photo', 'wings', 'Content-Type: application/octet-stream'],
        ]);
        await sending(http.post('/'), MULTIPART, form).expect(200, [{ row: 3 }, 'wings']);
      });

      it('parses again a body that the router has read first', async () => {
        const router = new host.Router();
        const readsFirst = (request, next) => request.body().then(next);
        const echo = fromKoa((ctx) => void (ctx.body = { raw: ctx.request.rawBody, body: ctx.request.body }));
        router.post('/', readsFirst, fromKoa(koaBody()), echo);
        const { http } = await serve(host, router);
        for (const [type, raw, body] of BODIES) await sending(http.post('/'), type, raw).expect(200, { body });
      });

      it('gives native code the same upload as the router does, in either order', async () => {
        const parser = koaBody({ multipart: true, formidable: { uploadDir: await ownFolder() } });
        const native = fromKoa((ctx) => {
          const { originalFilename, mimetype, size, filepath, newFilename } = ctx.request.files.photo;
          assert.ok(filepath.endsWith(newFilename));
          ctx.body = [ctx.request.body, originalFilename, mimetype, size, readFileSync(filepath, 'utf8')];
        });
        const readsFirst = (request, next) => request.files().then(next);
        const router = new host.Router();
        router.post('/theirs', fromKoa(parser), native);
        router.post('/ours', { uploads: true }, readsFirst, native);
        router.post('/theirs-first', { uploads: true }, fromKoa(parser), readsFirst, native);
        const { http } = await serve(host, router);
        for (const path of ['/theirs', '/ours', '/theirs-first']) {
          await sending(http.post(path), MULTIPART, UPLOAD).expect([
            { title: 'Cub' },
            'cub.png',
            'image/png',
            5,
            'wings',
          ]);
        }
      });
    },
    koaHosts,
  );
}
