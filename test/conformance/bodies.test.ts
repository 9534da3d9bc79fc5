import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { koaBody } from 'koa-body';
import { connectTo, FORM, MULTIPART, multipart, sending, until } from '../http/body/wire.js';
import { expressHosts, koaHosts, onEveryHost, serve } from '../support/hosts.js';

const JSON_TYPE = 'application/json';

async function echoing(host, options = {}, serving = {}) {
  const router = new host.Router(options);
  router.any('/', async (request) => ({ body: await request.body() }));
  router.post('/raw', async (request) => ({ raw: (await request.rawBody()).toString(), body: await request.body() }));
  router.get('/query', (request) => ({ body: request.query }));
  const served = await serve(host, router, serving);
  return { ...served, router, post: (type, body, path = '/') => sending(served.http.post(path), type, body) };
}

function refused(response, status, code, detail = /./) {
  assert.deepEqual([response.status, response.body.code], [status, code]);
  assert.match(response.body.detail, detail);
}

onEveryHost('bodies', (host) => {
  it('reads JSON of any +json type, and any JSON value', async () => {
    const { post } = await echoing(host);
    for (const type of [JSON_TYPE, 'application/ld+json', 'Application/Merge-Patch+JSON; x=y']) {
      await post(type, '{"a":[1]}').expect(200, { body: { a: [1] } });
    }
    for (const body of [null, 0, 'text', false]) await post(JSON_TYPE, JSON.stringify(body)).expect(200, { body });
  });

  it('reads the body of a DELETE, and of any other method', async () => {
    const { http } = await echoing(host);
    for (const verb of ['delete', 'put', 'patch', 'options']) {
      await http[verb]('/')
        .send({ a: 1 })
        .expect(200, { body: { a: 1 } });
    }
  });

  it('says whether there is a body or a field, and takes input from the body before the query', async () => {
    const router = new host.Router();
    router.post('/', async (request) => ({
      has: [await request.hasBody(), await request.hasBody('a'), await request.hasBody('toString')],
      a: await request.input('a'),
    }));
    const { http } = await serve(host, router);
    const post = () => http.post('/?a=query');
    await sending(post(), FORM, 'a=').expect(200, { has: [true, true, false], a: '' });
    await sending(post(), JSON_TYPE, '{"a":null}').expect(200, { has: [true, true, false], a: null });
    await sending(post(), JSON_TYPE, '{"b":1}').expect(200, { has: [true, false, false], a: 'query' });
    await sending(post(), 'text/plain', 'a').expect(200, { has: [true, false, false], a: 'query' });
    await post().expect(200, { has: [false, false, false], a: 'query' });
  });

  it('gives text as a string, an unknown type as a Buffer, and no body as undefined', async () => {
    const { post, http, port } = await echoing(host);
    await post('text/csv', 'a,é').expect({ body: 'a,é' });
    await post('image/png', Buffer.from([0, 255])).expect({ body: { type: 'Buffer', data: [0, 255] } });
    await http.post('/raw').type('json').expect(200, { raw: '' });
    const client = await connectTo(port);
    client.begin('POST /', { 'Content-Type': JSON_TYPE, 'Transfer-Encoding': 'chunked' });
    await client.write('0\r\n\r\n');
    await client.receives(/200 OK.*\{\}$/s);
  });

  it('nests a query and both kinds of form alike', async () => {
    const { post, http } = await echoing(host);
    const many = Array.from({ length: 30 }, (_, index) => String(index));
    const fields = [
      ...new URLSearchParams('a[b]=1&one[]=x&rows[0][n]=é %2B&rows[1][n]=&d.e=f&r=1&r=2'),
      ...many.map((value) => ['many[]', value]),
    ];
    const body = { a: { b: '1' }, one: ['x'], rows: [{ n: 'é +' }, { n: '' }], 'd.e': 'f', r: ['1', '2'], many };
    const encoded = new URLSearchParams(fields).toString();
    await http.get(`/query?${encoded}`).expect({ body });
    await post(FORM, encoded).expect({ body });
    await post(MULTIPART, multipart(fields.map(([name, value]) => [`name="${name}"`, value]))).expect({ body });
  });

  it('gives the body and its bytes in any order, any number of times', async () => {
    const { post, router } = await echoing(host);
    router.post('/all', async (request) => {
      const [body, raw, again] = await Promise.all([request.body(), request.rawBody(), request.body()]);
      return { body, raw: raw.toString(), same: body === again };
    });
    const bodies = { [JSON_TYPE]: '{ "a" : "1" }', [FORM]: 'a=%31', [MULTIPART]: String(multipart([['name=a', '1']])) };
    for (const [type, raw] of Object.entries(bodies)) {
      await post(type, raw, '/raw').expect({ raw, body: { a: '1' } });
      await post(type, raw, '/all').expect({ raw, body: { a: '1' }, same: true });
    }
  });

  it('keeps the bytes of a body that does not parse', async () => {
    const { post, router } = await echoing(host);
    router.post('/hook', (request) => request.body().catch(async () => String(await request.rawBody())));
    await post(JSON_TYPE, '{nope', '/hook').expect(200, '{nope');
  });

  it('honours a byte order mark and a declared charset', async () => {
    const { post } = await echoing(host);
    const wide = Buffer.from('\ufeff{"a":"é"}', 'utf16le');
    await post(JSON_TYPE, '\ufeff{"a":"é"}').expect({ body: { a: 'é' } });
    await post(`${JSON_TYPE}; charset=utf-16`, wide).expect({ body: { a: 'é' } });
    await post(`${JSON_TYPE}; charset=utf-16`, Buffer.from(wide).swap16()).expect({ body: { a: 'é' } });
    await post(`${JSON_TYPE}; charset="ISO-8859-1"`, Buffer.from('"é"', 'latin1')).expect({ body: 'é' });
    await post('text/plain; charset=windows-1252', Buffer.from([0x80])).expect({ body: '€' });
    await post(`${FORM}; charset=iso-8859-1`, 'caf%E9=%FC').expect({ body: { café: 'ü' } });
    await post(`${FORM}; charset=shift_jis`, 'a=%83A').expect({ body: { a: 'ア' } });
    const part = multipart([['name=a', Buffer.from([0xe9]), 'Content-Type: text/plain; charset=latin1']]);
    await post(MULTIPART, part).expect({ body: { a: 'é' } });
  });

  it('decompresses gzip, deflate and br', async () => {
    const { post } = await echoing(host);
    for (const [coding, pack] of Object.entries({ GZIP: gzipSync, deflate: deflateSync, br: brotliCompressSync })) {
      await post(JSON_TYPE, pack('[1]'), '/raw')
        .set('Content-Encoding', coding)
        .expect({ raw: '[1]', body: [1] });
    }
    const form = gzipSync(multipart([['name=a', '1']]));
    await post(MULTIPART, form)
      .set('Content-Encoding', 'gzip')
      .expect({ body: { a: '1' } });
  });

  it('answers 400 to malformed JSON and to broken compression', async () => {
    const { post, errors } = await echoing(host);
    for (const body of ['{"a":', ' ', Buffer.from([0x22, 0xff, 0x22])]) {
      refused(await post(JSON_TYPE, body), 400, 'E_MALFORMED_BODY', /not valid JSON/);
    }
    const cut = gzipSync('[1]').subarray(0, 12);
    refused(await post(JSON_TYPE, cut).set('Content-Encoding', 'gzip'), 400, 'E_MALFORMED_BODY', /gzip/);
    assert.deepEqual(errors, []);
  });

  it('answers 415 to an encoding or a charset that it does not know', async () => {
    const { post } = await echoing(host);
    for (const type of [JSON_TYPE, FORM, 'text/plain', MULTIPART]) {
      const body = multipart([['name=a', '1']]);
      const response = await post(type, body).set('Content-Encoding', 'compress');
      refused(response, 415, 'E_UNSUPPORTED_ENCODING', /"compress"/);
      assert.equal(response.headers['accept-encoding'], 'gzip, deflate, br');
      refused(await post(`${type}; charset=klingon`, body), 415, 'E_UNSUPPORTED_CHARSET', /"klingon"/);
    }
  });

  it('lets no key reach a prototype', async () => {
    const { post, http } = await echoing(host);
    const names = ['__proto__[bad]', 'constructor[prototype][bad]', 'toString', '__proto__', 'ok'];
    const encoded = names.map((name) => `${name}=1`).join('&');
    await http.get(`/query?${encoded}`).expect({ body: { ok: '1' } });
    await post(FORM, encoded).expect({ body: { ok: '1' } });
    await post(MULTIPART, multipart(names.map((name) => [`name="${name}"`, '1']))).expect({ body: { ok: '1' } });
    refused(await post(JSON_TYPE, '{"a":{"__proto__":{"bad":1}}}'), 400, 'E_MALFORMED_BODY', /prototype/);
    await post(JSON_TYPE, '{"constructor":{"prototype":{"bad":1}}}').expect(200);
    assert.equal('bad' in {}, false);
  });

  it('takes input up to each limit, and names the limit past it', async () => {
    const { post, http } = await echoing(host, { limits: { body: 300, fields: 2, depth: 1 } });
    await post('text/plain', 'x'.repeat(300)).expect(200);
    refused(await post('text/plain', 'x'.repeat(301)), 413, 'E_OVER_LIMIT', /300 bytes \(limits\.body\)/);
    const asParts = (form) => multipart([...new URLSearchParams(form)].map(([name]) => [`name="${name}"`, '']));
    for (const send of [(form) => post(FORM, form), (form) => post(MULTIPART, asParts(form))]) {
      await send('a[b]&c').expect(200);
      refused(await send('a&b&c'), 413, 'E_OVER_LIMIT', /limits\.fields/);
      refused(await send('a[b][c]'), 400, 'E_OVER_LIMIT', /limits\.depth/);
    }
    refused(await http.get('/query?a&b&c'), 400, 'E_OVER_LIMIT', /limits\.fields/);
    await post(JSON_TYPE, '{"a":{"b":1}}').expect(200);
    refused(await post(JSON_TYPE, '{"a":{"b":[]}}'), 400, 'E_OVER_LIMIT', /limits\.depth/);
  });

  it('lets a route raise a limit', async () => {
    const { post, router } = await echoing(host, { limits: { body: 1 } });
    router.post('/big', { limits: { body: '1kb' } }, (request) => request.body());
    await post('text/plain', 'abc', '/big').expect(200, 'abc');
  });

  it('refuses a body that is small only while it is compressed, and JSON that is nothing but depth', async () => {
    const { post } = await echoing(host);
    const packed = gzipSync(Buffer.alloc(2 ** 21, ' '));
    refused(await post(JSON_TYPE, packed).set('Content-Encoding', 'gzip'), 413, 'E_OVER_LIMIT', /limits\.body/);
    refused(await post(JSON_TYPE, '['.repeat(50_000) + ']'.repeat(50_000)), 400, 'E_OVER_LIMIT', /limits\.depth/);
  });

  it('answers 413 before an oversized body has arrived', async () => {
    const { port } = await echoing(host, { limits: { body: 10 } });
    const declared = await connectTo(port);
    declared.begin('POST /', { 'Content-Length': 2 ** 33 });
    await declared.receives(/^HTTP\/1.1 413/);
    const chunked = await connectTo(port);
    chunked.begin('POST /', { 'Transfer-Encoding': 'chunked' });
    await chunked.write('b\r\n01234567890\r\n');
    await chunked.receives(/^HTTP\/1.1 413/);
  });

  it('gets the 413 to a client that writes everything first, also on a connection that is to close', async () => {
    const { port } = await echoing(host);
    const client = await connectTo(port);
    const body = Buffer.alloc(2 ** 24);
    client.begin('POST /', { 'Content-Length': body.length, Connection: 'close' });
    client.socket.pause();
    await client.write(body);
    client.socket.resume();
    await client.receives(/^HTTP\/1.1 413.*limits\.body/s);
    await until(() => client.socket.destroyed);
  });

  it('serves the next request on a connection whose body it stopped reading', async () => {
    const { port } = await echoing(host);
    const client = await connectTo(port);
    client.begin('POST /', { 'Transfer-Encoding': 'chunked' });
    await client.write(`400000\r\n${'x'.repeat(2 ** 22)}\r\n0\r\n\r\n`);
    client.begin('GET /query?a=1');
    await client.receives(/^HTTP\/1.1 413.*200 OK.*"a":"1"/s);
  });

  it('rejects when the client leaves in the middle of the body', async () => {
    const { port, router } = await echoing(host);
    const seen: string[] = [];
    router.post('/slow', (request) => {
      seen.push('began');
      return request.body().catch((error) => seen.push(error.code));
    });
    const client = await connectTo(port);
    client.begin('POST /slow', { 'Content-Length': 10 });
    await client.write('123');
    await until(() => seen.length === 1);
    client.socket.destroy();
    await until(() => seen.length === 2);
    assert.equal(seen[1], 'E_BODY_ABORTED');
  });

  it('leaves the stream whole for native code', async () => {
    const { post, router } = await echoing(host);
    router.post('/twice', async (request) => [await request.body(), await text(request.native.req!)]);
    const long = 'x'.repeat(300_000);
    await post(JSON_TYPE, `"${long}"`, '/twice').expect([long, `"${long}"`]);
  });

  it('lets a deferred task have a body that was read in time, and no other', async () => {
    const { post, router, errors } = await echoing(host);
    const seen: unknown[] = [];
    router.post('/later', async (request) => {
      if (request.hasQuery('read')) await request.rawBody();
      request.defer(async () => seen.push(await request.body()));
      return 'ok';
    });
    await post(JSON_TYPE, '[1]', '/later?read');
    await post(JSON_TYPE, '[2]', '/later');
    await until(() => seen.length + errors.length === 2);
    assert.deepEqual([seen, errors[0]?.code], [[[1]], 'E_BODY_CONSUMED']);
  });

  it('says so when other code has taken the body and left nothing', async () => {
    const { post, router, errors } = await echoing(host);
    router.post('/taken', async (request) => [await text(request.native.req!), await request.body()]);
    await post(JSON_TYPE, '[]', '/taken').expect(500);
    assert.equal(errors[0]?.code, 'E_BODY_CONSUMED');
  });
});

const readsFirst = async (request, next) => {
  await request.body();
  return next();
};

onEveryHost(
  'bodies and koa-body',
  (host) => {
    const behind = (options) => echoing(host, {}, { before: (app) => app.use(koaBody(options)) });

    it('reuses what it parsed, and nests its multipart fields', async () => {
      const { post } = await behind({ multipart: true, includeUnparsed: true });
      await post(JSON_TYPE, '{ "a": "é" }', '/raw').expect({ raw: '{ "a": "é" }', body: { a: 'é' } });
      await post(MULTIPART, multipart([['name="a[b]"', '1']])).expect({ body: { a: { b: '1' } } });
    });

    it('reads what it skipped', async () => {
      const { post, http } = await behind({});
      await http
        .delete('/')
        .send({ a: 1 })
        .expect({ body: { a: 1 } });
      await post('application/ld+json', '[1]').expect({ body: [1] });
    });

    it('gives the remedy when it kept no raw body', async () => {
      const { post, errors } = await behind({});
      await post(JSON_TYPE, '{}', '/raw').expect(500);
      assert.match(errors[0]!.message, /includeUnparsed: true/);
    });

    it('leaves the body in ctx.request, and lets koa-body parse it again', async () => {
      const { post, router } = await echoing(host);
      const native = fromKoa((ctx) => void (ctx.body = ctx.request.body));
      router.post('/native', readsFirst, native);
      router.post('/again', readsFirst, fromKoa(koaBody()), native);
      for (const path of ['/native', '/again']) await post(JSON_TYPE, '{"a":1}', path).expect(200, { a: 1 });
    });
  },
  koaHosts,
);

onEveryHost(
  'bodies and the parsers of Express',
  (host) => {
    const express = host.framework;
    const behind = (parser) => echoing(host, {}, { before: (app) => app.use(parser) });

    it('reuses what they parsed, and reads what they skipped', async () => {
      const { post } = await behind(express.json({ reviver: (_, value) => (value === 1 ? 'revived' : value) }));
      await post(JSON_TYPE, '{"a":1}').expect({ body: { a: 'revived' } });
      await post(FORM, 'a=1').expect({ body: { a: '1' } });
    });

    it('holds what they parsed to the limit of depth', async () => {
      const { post } = await behind(express.json());
      await post(JSON_TYPE, '['.repeat(20_000) + ']'.repeat(20_000)).expect(400, /limits\.depth/);
    });

    it('nests a form that they left flat', async () => {
      const { post } = await behind(express.urlencoded({ extended: false }));
      await post(FORM, 'a[b]=1&c[]=2&c[]=3').expect({ body: { a: { b: '1' }, c: ['2', '3'] } });
    });

    it('takes the raw body from express.raw() or from req.rawBody', async () => {
      const verify = (req, _res, bytes) => (req.rawBody = bytes);
      for (const parser of [express.raw({ type: '*/*' }), express.json({ verify })]) {
        const { post } = await behind(parser);
        await post(JSON_TYPE, '[ 1 ]', '/raw').expect({ raw: '[ 1 ]', body: [1] });
      }
    });

    it('gives the remedy when they kept no raw body', async () => {
      const { post, errors } = await behind(express.json());
      await post(JSON_TYPE, '{}', '/raw').expect(500);
      assert.match(errors[0]!.message, /req\.rawBody = bytes/);
    });

    it('leaves the body in req.body, and lets them parse it again', async () => {
      const { post, router } = await echoing(host);
      const native = fromExpress((req, res) => void res.json(req.body));
      router.post('/native', readsFirst, native);
      router.post('/again', readsFirst, fromExpress(express.json()), native);
      for (const path of ['/native', '/again']) await post(JSON_TYPE, '{"a":1}', path).expect(200, { a: 1 });
    });
  },
  expressHosts,
);
