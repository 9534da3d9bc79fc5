import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { text } from 'node:stream/consumers';
import { Router } from 'bothways';
import { Router as NodeRouter } from 'bothways/node';
import fc from 'fast-check';
import { fieldOf } from '../../../src/common/field-path.js';
import { nest } from '../../../src/http/body/fields.js';
import { MultipartParser } from '../../../src/http/body/multipart.js';
import { resolveLimits } from '../../../src/http/limits.js';
import { afterTest, listen } from '../../support/hosts.js';
import { MULTIPART, multipart, sending, until } from './wire.js';

const SEEDED = { seed: 3, numRuns: 150 };

/** Serves a router over HTTP/2 until the test ends, and connects to it. */
async function http2Client(router) {
  const server = createServer(router.middleware()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = connect(`http://127.0.0.1:${server.address().port}`);
  afterTest(() => [client.destroy(), server.close()]);
  return client;
}

describe('parsing input', () => {
  const router = new Router({ methodOverride: true });
  router.on(['POST', 'PUT'], '/', { uploads: true }, async (request) => ({
    method: request.method,
    query: request.query,
    body: await request.body(),
  }));
  const post = (body, url = '/', headers = {}) => router.dispatch({ method: 'POST', url, body, headers });

  it('gives the same data for any fields, as a query and as either kind of form', () => {
    const token = fc.constantFrom('a', 'é', '[', ']', '[]', '[0]', '[25]', '[b]', '.', '=', '"', ';', ' ', '__proto__');
    const name = fc.array(token, { minLength: 1, maxLength: 4 }).map((tokens) => tokens.join(''));
    const fields = fc.array(fc.tuple(name, fc.string({ unit: 'grapheme' })), { minLength: 1 });
    const property = fc.asyncProperty(fields, async (entries) => {
      const form = new FormData();
      for (const [key, value] of entries) form.append(key, value);
      const encoded = new URLSearchParams(entries);
      const [first, second] = [(await post(encoded, `/?${String(encoded)}`)).body, (await post(form)).body];
      assert.equal(first.method, 'POST');
      assert.deepEqual(first.body, first.query);
      assert.deepEqual(second.body, first.query);
    });
    return fc.assert(property, SEEDED);
  });

  it('keeps a broken escape as text, and a long list a list', async () => {
    const indexed = Array.from({ length: 50 }, (_, index) => `n[${index}]=${index}`).join('&');
    const { query } = (await post(undefined, `/?a=100%&b=%zz%C3&&c&${indexed}`)).body;
    assert.deepEqual(query, { a: '100%', b: '%zz\ufffd', c: '', n: Array.from({ length: 50 }, (_, n) => `${n}`) });
  });

  it('makes a list only of the indexes from 0 on, and loses no value', async () => {
    const cases = {
      'a[1]=y&a[0]=x': { a: ['x', 'y'] },
      'a[7]=1&a[42]=2': { a: { 7: '1', 42: '2' } },
      'a[0]=x&a[00]=y': { a: { 0: 'x', '00': 'y' } },
      'a[]=y&a[5]=x': { a: { 5: 'x', 6: 'y' } },
      'a=1&a[]=2': { a: ['1', '2'] },
      'a=1&a[b]=2': { a: { 0: '1', b: '2' } },
      'a[][b]=1&a[][b]=2': { a: [{ b: '1' }, { b: '2' }] },
      'a[b=1&[c]=2&d[e]f=3': { 'a[b': '1', '[c]': '2', 'd[e]f': '3' },
    };
    for (const [sent, query] of Object.entries(cases)) {
      assert.deepEqual([sent, (await post(undefined, `/?${sent}`)).body.query], [sent, query]);
    }
  });

  it('sets no memory aside for the indexes that were not sent', () => {
    const entries = Array.from({ length: 1000 }, (_, n) => [`k${n}${'[999]'.repeat(32)}`, '1'] as const);
    const before = process.memoryUsage().heapUsed;
    const fields = nest(entries, resolveLimits());
    assert.ok(process.memoryUsage().heapUsed - before < 100 * 2 ** 20);
    assert.equal(fieldOf(fields, entries[999][0]), '1');
  });

  it('gives a file the index of its row, though the rows before it have none', async () => {
    const rows = new Router();
    rows.post('/', { uploads: true }, async (request) => (await request.files()).crew[1].photo.name);
    const body = new FormData();
    body.append('crew[0][name]', 'Ada');
    body.append('crew[1][photo]', new Blob(['x']), 'bob.png');
    assert.equal((await rows.dispatch({ method: 'POST', url: '/', body })).body, 'bob.png');
  });

  it('overrides the method of a request in memory', async () => {
    const form = new FormData();
    form.append('_method', 'PUT');
    form.append('f', new Blob(['abc']));
    for (const body of [form, new URLSearchParams('_method=PUT')]) {
      assert.deepEqual((await post(body)).body, { method: 'PUT', query: {}, body: { _method: 'PUT' } });
    }
  });

  const FORM = multipart([
    ['name="é"', 'ü\r\n--edg'],
    ['name=f; filename="履歴.txt"', '\r\n-\r\n--edgy\r'],
  ]);

  const PADDED = Buffer.from(FORM.toString().replaceAll('--edge\r\n', '--edge \t \r\nContent-MD5: x\r\n'));

  for (const [name, form] of Object.entries({
    'a multipart form': FORM,
    'padded boundaries and other headers': PADDED,
  })) {
    it(`reads ${name} alike wherever the chunks end`, async () => {
      for (let size = 1; size <= 24; size++) {
        const chunks = Array.from({ length: Math.ceil(form.length / size) }, (_, n) =>
          form.subarray(n * size, (n + 1) * size),
        );
        let seen = '';
        const fields = await new MultipartParser(MULTIPART, resolveLimits(), chunks.values()).parse(async (file) => {
          seen += `${file.filename}|${await text(file.content)}`;
        });
        assert.deepEqual(fields, [['é', 'ü\r\n--edg']]);
        assert.equal(seen, '履歴.txt|\r\n-\r\n--edgy\r');
      }
    });
  }

  it('skips a preamble and an epilogue, and needs no line break at the end', async () => {
    const form = multipart([['name=a', '1']]).toString();
    for (const body of [`Hello\r\n\r\n${form}\r\n\r\nBye`, form.trimEnd()]) {
      assert.deepEqual((await post(body, '/', { 'content-type': MULTIPART })).body.body, { a: '1' });
    }
    assert.deepEqual((await post(multipart([]), '/', { 'content-type': MULTIPART })).body.body, {});
  });

  it('refuses a part whose headers do not end in a blank line', async () => {
    const body = multipart([['name=a', '1', 'nocolon']]);
    assert.equal((await post(body, '/', { 'content-type': MULTIPART })).status, 400);
  });

  it('answers a damaged multipart form with 200 or 400, never with an error', () => {
    const property = fc.asyncProperty(
      fc.nat(FORM.length),
      fc.nat(8),
      fc.uint8Array({ maxLength: 3 }),
      async (at, cut, added) => {
        const body = Buffer.concat([FORM.subarray(0, at), added, FORM.subarray(at + cut)]);
        assert.ok([200, 400].includes((await post(body, '/', { 'content-type': MULTIPART })).status));
      },
    );
    return fc.assert(property, SEEDED);
  });

  it('reads an HTTP/2 body that has no Content-Length', async () => {
    const node = new NodeRouter();
    node.post('/', (request) => request.body());
    const client = await http2Client(node);
    const request = client.request({ ':method': 'POST', ':path': '/', 'content-type': 'application/json' });
    assert.equal(await text(request.end('[ 1 ]')), '[1]');
  });

  for (const type of ['text/plain', MULTIPART]) {
    it(`does not take half of a cancelled HTTP/2 body for the whole, with ${type}`, async () => {
      const node = new NodeRouter();
      let reading;
      let req;
      node.post('/', (request) => {
        ({ req } = request.native);
        return (reading = request.body().catch((error) => error.code));
      });
      const client = await http2Client(node);
      const request = client.request({ ':method': 'POST', ':path': '/', 'content-type': type });
      request.write(FORM.subarray(0, 20));
      await until(() => req?.readableDidRead);
      request.destroy();
      assert.equal(await reading, 'E_BODY_ABORTED');
    });
  }

  it('reads a form after its _method, though earlier code has paused the request', async () => {
    const node = new NodeRouter({ methodOverride: true });
    node.put('/', (request) => request.body());
    const listener = node.middleware();
    const { http } = await listen((req, res) => setTimeout(listener, 20, req.pause(), res));
    await sending(http.post('/'), MULTIPART, multipart([['name=_method', 'PUT']])).expect(200, { _method: 'PUT' });
  });

  it('checks the option "uploads"', () => {
    assert.throws(() => router.post('/a', { uploads: 'tmp' }, () => ''), /"uploads" must be true, or an object/);
    assert.throws(() => router.post('/b', { uploads: { dir: 'x' } }, () => ''), /Unknown option "uploads.dir"/);
  });
});
