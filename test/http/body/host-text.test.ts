import assert from 'node:assert/strict';
import { koaBody } from 'koa-body6';
import { koaHosts, onEveryHost, serve } from '../../support/hosts.js';

onEveryHost(
  'rawBody() of text that koa-body 6 has decoded',
  (host) => {
    async function post(type: string, bytes: Buffer, isChunked = false) {
      const router = new host.Router();
      router.post('/', (request) => request.rawBody());
      const { url, errors } = await serve(host, router, {
        before: (app) => app.use(koaBody({ includeUnparsed: true, encoding: /charset=(.*)/.exec(type)?.[1] })),
      });
      const body = isChunked ? new Blob([new Uint8Array(bytes)]).stream() : bytes;
      const init = { method: 'POST', headers: { 'content-type': type }, body, duplex: 'half' };
      const response = await fetch(url, init as RequestInit);
      return response.ok ? Buffer.from(await response.arrayBuffer()) : errors[0]?.code;
    }

    it('gives the bytes of a chunked body', async () => {
      assert.deepEqual(await post('text/plain', Buffer.from('café'), true), Buffer.from('café'));
    });

    it('gives ASCII in another charset', async () => {
      assert.deepEqual(await post('text/plain; charset=latin1', Buffer.from('cafe')), Buffer.from('cafe'));
    });

    it('refuses text in another charset that only happens to be as long in UTF-8', async () => {
      assert.equal(await post('text/plain; charset=utf-16le', Buffer.from('a漢', 'utf16le')), 'E_BODY_CONSUMED');
    });
  },
  koaHosts,
);
