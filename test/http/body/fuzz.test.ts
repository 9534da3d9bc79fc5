import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { connect } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { brotliCompressSync, constants } from 'node:zlib';
import { Router } from 'bothways/node';
import fc from 'fast-check';
import { ByteCollector } from '../../../src/http/body/byte-collector.js';
import { decoderFor } from '../../../src/http/body/charset.js';
import { decompress } from '../../../src/http/body/content-encoding.js';
import { splitFields } from '../../../src/http/body/fields.js';
import { MultipartParser } from '../../../src/http/body/multipart.js';
import { resolveLimits } from '../../../src/http/limits.js';
import { FORM, multipart } from './wire.js';

const SEEDED = { seed: 15, numRuns: 200 };
const cuts = fc.array(fc.nat(), { maxLength: 12 });

function cutUp(bytes: Buffer, at: number[]): Buffer[] {
  const ends = [...at.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
}

const textOf = (...tokens: string[]) => fc.array(fc.constantFrom(...tokens)).map((all) => all.join(''));

/** The fields and files of a form, or the error that refuses it. */
async function parse(type: string, chunks: Buffer[]) {
  const files: [string, string | undefined, string][] = [];
  try {
    const fields = await new MultipartParser(type, resolveLimits(), chunks.values()).parse(async (file) => {
      files.push([file.name, file.filename, (await buffer(file.content)).toString('latin1')]);
    });
    return { fields, files };
  } catch (error) {
    assert.ok([400, 415].includes(error.status), error);
    return { refused: error.message };
  }
}

describe('the parsers, against a reference', () => {
  const escapes = [
    '%',
    '%2',
    '%26',
    '%3d',
    '%2B',
    '%C3',
    '%A9',
    '%e2%82%ac',
    '%F0%9F',
    '%ED%A0%80',
    '%EF%BB%BF',
    '%00',
  ];

  it('splits any urlencoded text as URLSearchParams does', () => {
    const property = fc.property(textOf('a', 'b', '=', '&', '+', ';', ' ', ...escapes), (encoded) => {
      assert.deepEqual(splitFields(encoded, decoderFor(), Infinity), [...new URLSearchParams(encoded)]);
    });
    fc.assert(property, { ...SEEDED, numRuns: 3000 });
  });

  it('reads unescaped UTF-8 as it reads its escapes', () => {
    const property = fc.property(textOf('a', '=', '&', '+', 'é', '履', '🛩', ...escapes), (encoded) => {
      const escaped = encoded.replace(/[^ -~]/gu, encodeURIComponent);
      const bytes = Buffer.from(encoded).toString('latin1');
      assert.deepEqual(splitFields(bytes, decoderFor(), Infinity), [...new URLSearchParams(escaped)]);
    });
    fc.assert(property, { ...SEEDED, numRuns: 1000 });
  });

  const name = textOf('a', 'é', '"', ';', '=', ' ', '履', '\r\n', '--').map((rest) => `n${rest}`);
  const content = textOf('\r\n', '\r', '\n', '--', '-', 'x', 'é', '\r\n--', 'BOUNDARY_', ' ');
  const parts = fc.array(fc.tuple(name, content, fc.option(name, { nil: undefined, freq: 2 })), { minLength: 1 });

  it("reads what Node's FormData writes as Node reads it, wherever the chunks end", () => {
    const boundaries = fc.constantFrom('BOUNDARY', `${'-'.repeat(90)}BOUNDARY`);
    const property = fc.asyncProperty(parts, boundaries, cuts, async (entries, boundary, at) => {
      const form = new FormData();
      for (const [key, value, filename] of entries) form.append(key, filename ? new File([value], filename) : value);
      const written = new Response(form);
      const own = /boundary=(.*)/.exec(written.headers.get('content-type')!)![1]!;
      const [bytes, read] = [Buffer.from(await written.clone().arrayBuffer()), [...(await written.formData())]];
      const expected = { fields: read.filter(([, value]) => typeof value === 'string'), files: [] as unknown[] };
      for (const [key, file] of read.filter(([, value]) => typeof value !== 'string')) {
        expected.files.push([key, file.name, Buffer.from(await file.arrayBuffer()).toString('latin1')]);
      }
      // With a known boundary, the content holds near misses of it.
      const body = Buffer.from(bytes.toString('latin1').replaceAll(own, boundary), 'latin1');
      assert.deepEqual(await parse(`multipart/form-data; boundary=${boundary}`, cutUp(body, at)), expected);
    });
    return fc.assert(property, SEEDED);
  });

  it('gives a damaged multipart form the same result, wherever the chunks end', () => {
    const form = multipart([
      ['name=a', 'one\r\n--edg'],
      ['name=f; filename=a', '\r\n--edge_\r', 'Content-Type: text/plain'],
    ]).toString();
    const damage = fc.array(fc.tuple(fc.nat(form.length), fc.nat(4), textOf('\r', '\n', '\r\n--edge', '--', ' ', ':')));
    const property = fc.asyncProperty(damage, cuts, async (edits, at) => {
      const damaged = edits
        .slice(0, 2)
        .reduce((all, [from, cut, added]) => all.slice(0, from) + added + all.slice(from + cut), form);
      const [type, body] = ['multipart/form-data; boundary=edge', Buffer.from(damaged)];
      const whole = await parse(type, [body]);
      assert.deepEqual(await parse(type, cutUp(body, at)), whole);
      assert.deepEqual(
        await parse(
          type,
          [...body].map((byte) => Buffer.of(byte)),
        ),
        whole,
      );
    });
    return fc.assert(property, { ...SEEDED, numRuns: 400 });
  });

  it('decompresses Brotli of any window to the same bytes, up to the limit', async () => {
    // Words from Brotli's dictionary, and a repeat from far back, both depend on the window.
    const far = 'The information about the international government was not available. ';
    const plain = Buffer.from(
      far + Array.from({ length: 50_000 }, (_, n) => n * 7919).join() + far.toUpperCase() + far,
    );
    for (const window of [10, 16, 17, 18, 19, 20, 22, 24]) {
      const params = { [constants.BROTLI_PARAM_LGWIN]: window, [constants.BROTLI_PARAM_QUALITY]: 5 };
      const packed = brotliCompressSync(plain, { params });
      assert.ok(plain.equals(await decompress(packed, 'br', resolveLimits({ body: plain.length }))));
      for (const body of [plain.length - 1, 100]) {
        await assert.rejects(decompress(packed, 'br', resolveLimits({ body })), { status: 413 });
      }
    }
  });

  it('keeps few Buffers for a body that comes one byte at a time', () => {
    const bytes = Buffer.alloc(20_000, 'abcdefg');
    const collector = new ByteCollector();
    for (let at = 0; at < bytes.length; at++) collector.add(bytes.subarray(at, at + 1));
    assert.ok(collector.chunks.length < 400);
    assert.ok(collector.toBuffer().equals(bytes));
  });
});

describe('a body that arrives in random pieces', () => {
  let server: Server;
  before(async () => {
    const router = new Router();
    router.post('/', async (request) => ({ body: await request.body(), again: await text(request.native.req!) }));
    await once((server = createServer(router.middleware())).listen(0, '127.0.0.1'), 'listening');
  });
  after(() => server.close());

  async function post(type: string, body: Buffer, at: number[], isChunked: boolean) {
    const socket = connect({ port: server.address().port, host: '127.0.0.1', noDelay: true });
    const answer = text(socket);
    const framing = isChunked ? 'Transfer-Encoding: chunked' : `Content-Length: ${body.length}`;
    socket.write(`POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Type: ${type}\r\n${framing}\r\n\r\n`);
    for (const piece of cutUp(body, at).filter(({ length }) => length > 0)) {
      socket.write(isChunked ? `${piece.length.toString(16)}\r\n${piece.toString('latin1')}\r\n` : piece, 'latin1');
      await setImmediate();
    }
    if (isChunked) socket.write('0\r\n\r\n');
    const [head, json] = (await answer).split('\r\n\r\n');
    return { status: Number(head!.slice(9, 12)), ...JSON.parse(json!) };
  }

  it('is the JSON that JSON.parse reads, or a 400 where that throws', () => {
    const valid = fc.json({ maxDepth: 4, stringUnit: 'grapheme' });
    const damaged = fc
      .tuple(valid, fc.nat(20), fc.constantFrom(...'"\\,:[]{}e-. '.split('')))
      .map(([json, at, added]) => Array.from(json).toSpliced(at, 1, added).join(''));
    const texts = fc.oneof(valid, damaged).filter((json) => !json.includes('__proto__'));
    const property = fc.asyncProperty(texts, cuts, fc.boolean(), async (json, at, isChunked) => {
      const answer = await post('application/json', Buffer.from(json), at, isChunked);
      let body: unknown;
      try {
        body = JSON.parse(JSON.stringify(JSON.parse(json)));
      } catch {
        return assert.deepEqual([answer.status, answer.code], [400, 'E_MALFORMED_BODY']);
      }
      assert.deepEqual(answer, { status: 200, body, again: json });
    });
    return fc.assert(property, SEEDED);
  });

  it('is the form that URLSearchParams wrote', () => {
    const fields = fc.dictionary(fc.stringMatching(/^é[a-c&=+ %]*$/), fc.string({ unit: 'grapheme' }), {
      minKeys: 1,
      noNullPrototype: true,
    });
    const property = fc.asyncProperty(fields, cuts, fc.boolean(), async (body, at, isChunked) => {
      const again = String(new URLSearchParams(body));
      assert.deepEqual(await post(FORM, Buffer.from(again), at, isChunked), { status: 200, body, again });
    });
    return fc.assert(property, { ...SEEDED, numRuns: 100 });
  });
});
