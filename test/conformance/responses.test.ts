import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import {
  created,
  HttpResponse,
  html,
  negotiate,
  noContent,
  notFound,
  ok,
  redirect,
  respond,
  serverError,
  view,
} from 'bothways';
import { Eta } from 'eta';
import { listen, onEveryHost, serve } from '../support/hosts.js';

const TEXT = 'text/plain; charset=utf-8';
const HTML = 'text/html; charset=utf-8';
const JSON_TYPE = 'application/json; charset=utf-8';
const BYTES = 'application/octet-stream';

onEveryHost('responses', (host) => {
  async function answering(handler, options?) {
    const router = new host.Router(options);
    router.any('/', handler);
    return serve(host, router);
  }

  class Registered extends HttpResponse {
    constructor(name: string) {
      super(201, { name });
    }
  }

  const results: [string, () => unknown, number, string | null, string][] = [
    ['a string as text, even if it looks like HTML', () => '<b>é</b>', 200, TEXT, '<b>é</b>'],
    ['an empty string', () => '', 200, TEXT, ''],
    [
      'html, with its values escaped',
      () => html`<p title="${`"'`}">${['<', html`<br>`, null, false, 0]}${html.raw('<hr>')}`,
      200,
      HTML,
      '<p title="&quot;&#39;">&lt;<br>0<hr>',
    ],
    ['an object as JSON', () => ({ a: [1] }), 200, JSON_TYPE, '{"a":[1]}'],
    ['an instance as JSON', () => new Date(0), 200, JSON_TYPE, '"1970-01-01T00:00:00.000Z"'],
    ['markup inside JSON, as its text', () => ({ a: html`<p>${'<'}` }), 200, JSON_TYPE, '{"a":"<p>&lt;"}'],
    ['null as JSON', () => null, 200, JSON_TYPE, 'null'],
    ['zero as JSON', () => 0, 200, JSON_TYPE, '0'],
    ['false as JSON', () => Promise.resolve(false), 200, JSON_TYPE, 'false'],
    ['a Buffer', () => Buffer.from('ab'), 200, BYTES, 'ab'],
    ['a Uint8Array', () => new Uint8Array([0, 97, 98]).subarray(1), 200, BYTES, 'ab'],
    ['a Blob', () => new Blob(['ab'], { type: 'image/png' }), 200, 'image/png', 'ab'],
    ['a stream', () => Readable.from(['a', 'b']), 200, BYTES, 'ab'],
    ['a web stream', () => new Blob(['ab']).stream(), 200, BYTES, 'ab'],
    [
      'an async generator',
      async function* () {
        yield* ['a', 'b'];
      },
      200,
      BYTES,
      'ab',
    ],
    ['a Fetch Response', () => Response.json({ a: 1 }, { status: 202 }), 202, 'application/json', '{"a":1}'],
    ['a Fetch Response without a body', () => new Response(null, { status: 204 }), 204, null, ''],
    ['ok() without a body', () => ok(), 200, null, ''],
    ['created()', () => created({ id: 1 }), 201, JSON_TYPE, '{"id":1}'],
    ['noContent()', () => noContent(), 204, null, ''],
    ['notFound()', () => notFound(), 404, TEXT, 'Not Found'],
    ['serverError()', () => serverError(html`<p>`), 500, HTML, '<p>'],
    ['a status that allows no body, without it', () => respond(205, 'dropped'), 205, null, ''],
    ['a content type by extension', () => ok('a,b').contentType('csv'), 200, 'text/csv; charset=utf-8', 'a,b'],
    [
      'JSON under a type of its own',
      () => ok({}).contentType('application/hal+json'),
      200,
      'application/hal+json; charset=utf-8',
      '{}',
    ],
    ['a subclass of HttpResponse', () => new Registered('x'), 201, JSON_TYPE, '{"name":"x"}'],
  ];
  for (const [what, handler, status, type, body] of results) {
    it(`sends ${what}`, async () => {
      const response = await fetch((await answering(handler)).url);
      assert.deepEqual(
        [response.status, response.headers.get('content-type'), await response.text()],
        [status, type, body],
      );
    });
  }

  it('treats nothing as an error that mentions fromKoa and fromExpress', async () => {
    const { http, errors } = await answering(() => {});
    await http.get('/').expect(500);
    assert.equal(errors[0]!.code, 'E_NO_RESPONSE');
    assert.match(errors[0]!.message, /responses\.test\.ts:\d+.*fromKoa or fromExpress/);
  });

  it('answers 500 for a value that JSON cannot hold', async () => {
    const { http, errors } = await answering(async () => ({ big: 1n }));
    await http.get('/').expect(500);
    assert.match(errors[0]!.message, /BigInt/);
  });

  it('passes on a response that fetch has decompressed, with all its cookies', async () => {
    const upstream = await listen((_req, res) =>
      res.writeHead(200, { 'Content-Encoding': 'gzip', 'Set-Cookie': ['a=1', 'b=2'] }).end(gzipSync('plain')),
    );
    const response = await fetch((await answering(() => fetch(upstream.url))).url);
    assert.deepEqual([await response.text(), response.headers.getSetCookie()], ['plain', ['a=1', 'b=2']]);
  });

  it('redirects with 302, or 303 after PUT, PATCH and DELETE, and keeps the target on one line', async () => {
    const shared = redirect('/é x%20y\r\nX: 1');
    const { http } = await answering((request) => (request.query.keep ? redirect('/a', 307) : shared));
    await http.delete('/').expect(303);
    await http.post('/').expect(302).expect('Location', '/%C3%A9%20x%20y%0D%0AX:%201');
    await http.put('/?keep=1').expect(307);
  });

  it('refuses a header that would break out of its line, and a status that is none', () => {
    assert.throws(() => ok().header('X-A', 'a\r\nX-B: b'), { code: 'ERR_INVALID_CHAR' });
    assert.throws(() => respond(99), { code: 'E_INVALID_STATUS' });
    assert.throws(() => redirect('/', 200), { code: 'E_INVALID_STATUS' });
    assert.throws(() => ok().cookie('a', 'b', { maxAge: 60 as never }), { code: 'E_INVALID_OPTION' });
  });

  it('sets cookies with safe defaults, Secure on https', async () => {
    const shared = ok('').cookie('a', 'x; y', { maxAge: '1h' }).cookie('b', null, { secure: false, httpOnly: false });
    const removed = 'b=; Max-Age=0; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT; SameSite=Lax';
    const cookie = 'a=x%3B%20y; Max-Age=3600; Path=/; HttpOnly; SameSite=Lax';
    const cookiesWith = async (options?) =>
      (await (await answering(() => shared, options)).http.get('/')).headers['set-cookie'];
    assert.deepEqual(await cookiesWith({ baseUrl: 'https://example.com' }), [`${cookie}; Secure`, removed]);
    assert.deepEqual(await cookiesWith(), [cookie, removed]);
  });

  it('negotiates, calls only the chosen function, and says that it varies', async () => {
    const { http } = await answering(() =>
      negotiate({ json: { a: 1 }, html: () => html`<p>`, csv: () => created('a'), xml: () => assert.fail() }),
    );
    await http.get('/').expect({ a: 1 }).expect('Vary', 'Accept');
    await http.get('/').set('Accept', 'application/json;q=0.1, text/html').expect('<p>').expect('Content-Type', HTML);
    await http.get('/').set('Accept', 'text/csv').expect(201, 'a').expect('Content-Type', 'text/csv; charset=utf-8');
    await http.get('/').set('Accept', 'image/png').expect(406);
  });

  it('renders views with a real engine, also as the body of another status', async () => {
    const eta = new Eta();
    eta.loadTemplate('@hello', '<h1><%= it.name %></h1>');
    const page = view('hello', { name: '<Ann>' }).header('X-A', '1');
    const { http } = await answering((request) => (request.query.gone ? respond(410, page) : page), {
      views: (name, data) => eta.render(`@${name}`, data),
    });
    await http.get('/').expect(200, '<h1>&lt;Ann&gt;</h1>').expect('Content-Type', HTML).expect('X-A', '1');
    await http.get('/?gone=1').expect(410, '<h1>&lt;Ann&gt;</h1>').expect('Content-Type', HTML);
  });

  it('reports a view that nothing can render', async () => {
    const { http, errors } = await answering(() => view('hello'));
    await http.get('/').expect(500);
    assert.match(errors[0]!.message, /views|engine/);
  });

  it('closes a stream when the client leaves, when it is replaced, and for HEAD', async () => {
    const streams: PassThrough[] = [];
    const router = new host.Router();
    const endless = () => streams[streams.push(new PassThrough()) - 1]!;
    router.get('/', () => (endless().write('a'), streams.at(-1)!));
    router.get('/replaced', async (_request, next) => (await next(), 'other'), endless);
    const { http, url } = await serve(host, router);
    await http.head('/').expect(200);
    await http.get('/replaced').expect('other');
    const [response] = await once(get(url), 'response');
    response.destroy();
    await Promise.all(
      streams.filter(({ closed }) => !closed).map((stream) => new Promise((resolve) => stream.on('close', resolve))),
    );
    assert.equal(streams.filter(({ destroyed }) => destroyed).length, 3);
  });

  it('cuts the connection if a stream fails midway, and reports it', async () => {
    const stream = new PassThrough();
    const { url, errors } = await answering(() => (stream.write('a'), stream));
    const response = await fetch(url);
    stream.destroy(new Error('disk gone'));
    await assert.rejects(response.text());
    assert.ok(errors.some(({ message }) => message === 'disk gone'));
  });

  it('answers 500 if a stream fails before its first byte', async () => {
    const { http, errors } = await answering(
      () =>
        new Readable({
          read() {
            setImmediate(() => this.destroy(new Error('no file')));
          },
        }),
    );
    await http.get('/').expect(500);
    assert.equal(errors[0]!.message, 'no file');
  });

  it('answers 500 for a stream of objects', async () => {
    const { http, errors } = await answering(() => Readable.from([{ row: 1 }]));
    await http.get('/').expect(500);
    assert.equal(errors[0]!.code, 'ERR_INVALID_ARG_TYPE');
  });
});
