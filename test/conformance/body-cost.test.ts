import assert from 'node:assert/strict';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { z } from 'zod';
import { FORM, sending } from '../http/body/wire.js';
import { onEveryHost, serve } from '../support/hosts.js';

const listOf = (count: number, item: string) => `{"items":[${Array(count).fill(item).join()}]}`;
const Item = z.object({ sku: z.string(), quantity: z.int(), price: z.number() });
const WideItem = z.object(Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`f${n}`, z.string()])));

async function counting(host, item, limits = {}) {
  let validations = 0;
  const schema = z.object({ items: z.array(item) })['~standard'];
  const validate = { '~standard': { ...schema, validate: (input) => (validations++, schema.validate(input)) } };
  const router = new host.Router({ limits });
  router.post('/', { validate }, (request) => request.data.items.length);
  const { http } = await serve(host, router);
  return {
    http,
    post: (json) => sending(http.post('/'), 'application/json', gzipSync(json)).set('Content-Encoding', 'gzip'),
    validations: () => validations,
  };
}

function overBodyLimit({ status, body }, detail: RegExp) {
  assert.deepEqual([status, body.code, body.limit], [413, 'E_OVER_LIMIT', 'body']);
  assert.match(body.detail, detail);
}

onEveryHost('the cost of a small body', (host) => {
  it('refuses JSON that is nothing but objects, unless the body limit is raised', async () => {
    const json = listOf(330_000, '{}');
    const { post, validations } = await counting(host, Item);
    overBodyLimit(await post(json), /more than 131072 objects and arrays.*limits\.body/);
    assert.equal(validations(), 0);
    await (await counting(host, z.unknown(), { body: '4mb' })).post(json).expect(200, '330000');
  });

  it('refuses input that would make too many faults, before the schema sees it', async () => {
    const cases = [
      [WideItem, listOf(1000, '{}')],
      [Item, listOf(6000, '{"a":0}')],
      [Item, listOf(17_000, '0')],
      [z.union([Item, WideItem]), listOf(1000, '{}')],
      [z.int().positive(), listOf(17_000, '0')],
      [z.email(), listOf(17_000, '""')],
      [z.enum(['a', 'b']), listOf(17_000, '"c"')],
    ];
    for (const [item, json] of cases) {
      const { post, validations } = await counting(host, item, { body: '100kb' });
      overBodyLimit(await post(json), /more than 16384 values that are missing or do not fit.*limits\.body/);
      assert.equal(validations(), 0);
    }
  });

  it('counts the JSON in the fields of a form too', async () => {
    const { http } = await counting(host, WideItem, { body: '100kb' });
    overBodyLimit(await sending(http.post('/'), FORM, `items=[${Array(2000).fill('{}').join()}]`), /do not fit/);
  });

  it('takes dense documents up to the body limit, and still names the faults of a long one', async () => {
    const cases = [
      [z.int().min(0).max(255), 100_000, '7'],
      [z.object({ x: z.number(), y: z.number() }), 14_000, '{"x":1,"y":2}'],
      [z.tuple([z.number(), z.number()]), 20_000, '[10.5,59]'],
      [z.string().nullable(), 60_000, '""'],
    ] as const;
    for (const [item, count, json] of cases) {
      await (await counting(host, item, { body: '200kb' })).post(listOf(count, json)).expect(200, String(count));
    }
    await (await counting(host, Item)).post(listOf(2000, '{}')).expect(400, /items\.0\.sku/);
  });

  it('answers 413 to each of many Brotli bombs, and serves the bodies between them', async () => {
    const { http } = await counting(host, z.int());
    const params = { [constants.BROTLI_PARAM_LGWIN]: 24, [constants.BROTLI_PARAM_QUALITY]: 4 };
    const bodies = [Buffer.alloc(3 * 2 ** 20), listOf(2, '1')].map((plain) => brotliCompressSync(plain, { params }));
    const post = (n) => sending(http.post('/'), 'application/json', bodies[n % 2]).set('Content-Encoding', 'br');
    await Promise.all(Array.from({ length: 12 }, (_, n) => post(n).expect(n % 2 === 0 ? 413 : 200)));
  });
});
