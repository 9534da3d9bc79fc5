import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { HttpError } from 'bothways';
import { fromKoa } from 'bothways/koa';
import { koaBody } from 'koa-body';
import { z } from 'zod';
import { connectTo, isEmpty, MULTIPART, multipart, sending, until } from '../http/body/wire.js';
import { afterTest, expressHosts, koaHosts, onEveryHost, serve } from '../support/hosts.js';
import { ownFolder } from '../support/services.js';

const report = async (request) => ({ body: await request.body(), files: await request.files() });
const summary = (name, size, type = 'application/octet-stream') => ({ name, type, size });
const ONE_FILE = multipart([['name=f; filename=a.txt', 'abc']]);

async function receiving(host, limits = {}, serving = {}) {
  const directory = await ownFolder();
  const router = new host.Router({ limits });
  const options = { uploads: { directory } };
  router.post('/', options, report);
  const served = await serve(host, router, serving);
  const post = (body, path = '/', type = MULTIPART) => sending(served.http.post(path), type, body);
  return { ...served, router, directory, options, post };
}

onEveryHost('uploads', (host) => {
  it('gives files by field name, nested like fields and in the order sent', async () => {
    const { post } = await receiving(host);
    const form = multipart([
      ['name="photos[]"; filename="big.png"', 'x'.repeat(200_000), 'Content-Type: Image/PNG; a=b'],
      ['name="title"', 'Trip'],
      ['name="photos[]"; filename="small.png"', 'x'],
      ['name="crew[0][licence]"; filename="naïve 履歴.pdf"', 'pdf'],
    ]);
    await post(form).expect({
      body: { title: 'Trip' },
      files: {
        photos: [summary('big.png', 200_000, 'image/png'), summary('small.png', 1)],
        crew: [{ licence: summary('naïve 履歴.pdf', 3) }],
      },
    });
  });

  it('keeps a moved file byte for byte, and removes the others', async () => {
    const { http, router, options, directory } = await receiving(host);
    const target = join(await ownFolder(), 'new', 'kept.bin');
    const content = Buffer.concat([randomBytes(500_000), Buffer.from('\r\n--\r\r\n'.repeat(1000))]);
    router.post('/keep', options, async (request) => {
      const { kept } = await request.files();
      await kept.moveTo(target);
      return kept.path;
    });
    await http.post('/keep').attach('kept', content, 'a').attach('other', content, 'b').expect(200, target);
    await until(() => isEmpty(directory));
    assert.ok(readFileSync(target).equals(content));
  });

  it('never lets the request buffer more than it did at first, however large the file', async () => {
    const { http, router, options } = await receiving(host);
    router.post('/marks', options, async (request) => {
      const before = request.native.req.readableHighWaterMark;
      await request.files();
      return { isRaised: request.native.req.readableHighWaterMark > before };
    });
    await http.post('/marks').attach('f', Buffer.alloc(5_000_000), 'a').expect({ isRaised: false });
  });

  it('keeps files until the deferred tasks are through', async () => {
    const { post, router, options, directory } = await receiving(host);
    let content: string | undefined;
    router.post('/later', options, async (request) => {
      const { f } = await request.files();
      request.defer(async () => (content = await f.text()));
      return 'ok';
    });
    await post(ONE_FILE, '/later').expect(200);
    await until(() => isEmpty(directory));
    assert.equal(content, 'abc');
  });

  it('takes an empty file, and leaves out a file input that was left blank', async () => {
    const { post } = await receiving(host, { files: 1 });
    const blank = 'Content-Type: application/octet-stream';
    const form = multipart([
      ['name=a; filename=""', '', blank],
      ['name=b; filename=empty', ''],
    ]);
    await post(form).expect(200, { body: {}, files: { b: summary('empty', 0) } });
  });

  it('tells files from fields by their file name, not by their Content-Type', async () => {
    const { post } = await receiving(host);
    const form = multipart([
      ['name=a', 'é', 'Content-Type: text/plain; charset=UTF-8', 'Content-Transfer-Encoding: 8bit'],
      ['filename="a; name=b.txt"; name=f', 'abc'],
    ]);
    await post(form).expect({ body: { a: 'é' }, files: { f: summary('a; name=b.txt', 3) } });
  });

  it('takes a boundary that names another type', async () => {
    const { post } = await receiving(host);
    const boundary = 'json-urlencoded-octet-stream';
    const type = `multipart/form-data; boundary="${boundary}"`;
    await post(multipart([['name=a', '1']], boundary), '/', type).expect({ body: { a: '1' }, files: {} });
  });

  it('stores nothing on a route without uploads', async () => {
    const { post, router } = await receiving(host);
    const temporary = await ownFolder();
    router.post('/plain', async (request) => ({ ...(await report(request)), stored: readdirSync(temporary) }));
    router.post('/open', { uploads: true }, async (request) => (await request.files()).f.path);
    const { TMPDIR } = process.env;
    process.env.TMPDIR = temporary;
    afterTest(() => (TMPDIR === undefined ? delete process.env.TMPDIR : (process.env.TMPDIR = TMPDIR)));
    await post(
      multipart([
        ['name=f; filename=a', 'abc'],
        ['name=a', '1'],
      ]),
      '/plain',
    ).expect({ body: { a: '1' }, files: {}, stored: [] });
    assert.ok((await post(ONE_FILE, '/open')).text.startsWith(temporary));
  });

  it('refuses what is past a limit, and leaves no file', async () => {
    const { post, directory } = await receiving(host, { body: '1kb', files: 2, fileSize: '100kb', depth: 1 });
    const fileOf = (size) => ['name=f; filename=a', 'x'.repeat(size)];
    const cases = [
      ['files', [fileOf(1), fileOf(1), fileOf(1)]],
      ['fileSize', [fileOf(51_200), fileOf(51_201)]],
      ['fileSize', [fileOf(2 ** 20)]],
      ['body', [fileOf(90_000), ['name=a', 'x'.repeat(1024)]]],
      ['body', [fileOf(1), ['name=a', '', `X-Padding: ${'x'.repeat(90_000)}`]]],
      ['depth', [['name="f[a][b]"; filename=a', 'x']]],
    ];
    for (const [limit, parts] of cases) {
      const { status, body } = await post(multipart(parts));
      assert.deepEqual([status, body.code, body.limit], [limit === 'depth' ? 400 : 413, 'E_OVER_LIMIT', limit]);
      assert.ok(isEmpty(directory));
    }
    await post(multipart([fileOf(51_200), fileOf(51_200)])).expect(200);
  });

  it('refuses a malformed form, and leaves no file', async () => {
    const { post, directory, errors } = await receiving(host);
    const after = (...part) => multipart([['name=f; filename=a', 'abc'], part]);
    const cases = [
      [400, /closing boundary/, ONE_FILE.subarray(0, -12)],
      [400, /closing boundary/, ONE_FILE.subarray(0, -4)],
      [400, /closing boundary/, 'no boundary in sight'],
      [400, /no name/, after('filename=a', 'x')],
      [400, /not a valid multipart/, after('name=a', 'x', 'no header: 1')],
      [415, /Content-Transfer-Encoding/, after('name=a', 'x', 'Content-Transfer-Encoding: rot13')],
      [415, /Content-Transfer-Encoding/, after('name=a', 'eA==', 'Content-Transfer-Encoding: base64')],
      [400, /needs a boundary/, ONE_FILE, 'multipart/form-data'],
    ];
    for (const [status, detail, form, type] of cases) {
      assert.match((await post(form, '/', type).expect(status)).body.detail, detail);
      assert.ok(isEmpty(directory));
    }
    assert.deepEqual(errors, []);
  });

  it('leaves no file when a guard refuses, validation fails or the handler throws', async () => {
    const { post, router, options, directory } = await receiving(host);
    const guard = () => Promise.reject(new HttpError(403));
    router.post('/guarded', { ...options, middleware: [guard] }, report);
    router.post('/invalid', { ...options, validate: z.object({ f: z.file().max(2) }) }, report);
    router.post('/broken', options, async (request) => assert.fail((await request.files()).f.name));
    for (const [path, status] of Object.entries({ '/guarded': 403, '/invalid': 400, '/broken': 500 })) {
      await post(ONE_FILE, path).expect(status);
      await until(() => isEmpty(directory));
    }
  });

  it('leaves no file when the client hangs up', async () => {
    const { port, directory, errors } = await receiving(host);
    const client = await connectTo(port);
    client.begin('POST /', { 'Content-Type': MULTIPART, 'Content-Length': 2 ** 20 });
    await client.write(ONE_FILE.subarray(0, -12));
    await until(() => readdirSync(directory, { recursive: true }).length === 2);
    client.socket.destroy();
    await until(() => isEmpty(directory));
    assert.deepEqual(
      errors.filter(({ code }) => !code?.startsWith('HPE_') && code !== 'ECONNRESET'),
      [],
    );
  });

  it('reads a small, complete form whose client leaves without waiting for the answer', async () => {
    const { port, post, router, options, directory } = await receiving(host);
    const seen: unknown[] = [];
    router.post('/beacon', options, async (request) => {
      seen.push(await request.files().then(({ f, g }) => [f.size, g.size], String));
      return 'Thanks';
    });
    // The first body of a process waits for the reader to load.
    await post(ONE_FILE).expect(200);
    const sizes = [1, 10_000, 70_000];
    for (const [index, size] of sizes.entries()) {
      const client = await connectTo(port);
      const body = multipart([
        ['name=f; filename=a', Buffer.alloc(size)],
        ['name=g; filename=b', 'abc'],
      ]);
      client.begin('POST /beacon', { 'Content-Type': MULTIPART, 'Content-Length': body.length });
      client.socket.end(body);
      await until(() => seen.length > index);
    }
    assert.deepEqual(
      seen,
      sizes.map((size) => [size, 3]),
    );
    await until(() => isEmpty(directory));
  });

  for (const path of ['/', '/fields']) {
    it(`serves the next request on a connection whose form it stopped reading, at ${path}`, async () => {
      const { port, router } = await receiving(host, { files: 1 });
      router.post('/fields', report);
      router.get('/next', () => 'Next');
      const client = await connectTo(port);
      const body = multipart([
        ['name=f; filename=a', 'abc'],
        ['name=g; filename=b', Buffer.alloc(2 ** 22)],
      ]);
      client.begin(`POST ${path}`, { 'Content-Type': MULTIPART, 'Content-Length': body.length });
      await client.write(body);
      client.begin('GET /next');
      await client.receives(/^HTTP\/1.1 413.*200 OK.*Next/s);
    });
  }

  it('serves the next request on a connection whose form passes a limit after the response', async () => {
    const { port, router, options } = await receiving(host, { files: 1 });
    let failure;
    router.post('/early', options, async (request) => {
      request.files().catch((error) => (failure = error));
      await until(() => request.native.req.readableDidRead);
      return 'Early';
    });
    router.get('/next', () => 'Next');
    const client = await connectTo(port);
    const body = multipart([
      ['name=f; filename=a', 'abc'],
      ['name=g; filename=b', Buffer.alloc(2 ** 20)],
    ]);
    client.begin('POST /early', { 'Content-Type': MULTIPART, 'Content-Length': body.length });
    await client.write(body.subarray(0, 10));
    await client.receives(/Early/);
    await client.write(body.subarray(10));
    client.begin('GET /next');
    await client.receives(/Next/);
    await until(() => failure?.code === 'E_OVER_LIMIT');
  });

  it('reports a folder that cannot be written to as its own fault', async () => {
    const { post, router, directory, errors } = await receiving(host);
    writeFileSync(join(directory, 'file'), '');
    router.post('/nowhere', { uploads: { directory: join(directory, 'file', 'below') } }, report);
    await post(ONE_FILE, '/nowhere').expect(500);
    assert.equal(errors[0]?.code, 'ENOTDIR');
  });

  it('still gives the files after rawBody() found the form too large', async () => {
    const { post, router, options } = await receiving(host, { body: 200 });
    router.post('/raw', options, async (request) => {
      const status = () => request.rawBody().catch((error) => error.status);
      return [await status(), (await request.files()).f.size, await status()];
    });
    await post(multipart([['name=f; filename=a', 'x'.repeat(300)]]), '/raw').expect(200, [413, 300, 413]);
  });
});

onEveryHost(
  'uploads and koa-body',
  (host) => {
    it('reuses its files, and leaves them to it', async () => {
      const uploadDir = await ownFolder();
      const parser = koaBody({ multipart: true, formidable: { uploadDir } });
      const { post } = await receiving(host, {}, { before: (app) => app.use(parser) });
      const form = multipart([['name="a[b]"; filename="../x.txt"', 'abc', 'Content-Type: text/plain']]);
      await post(form).expect({ body: {}, files: { a: { b: summary('x.txt', 3, 'text/plain') } } });
      assert.equal(readdirSync(uploadDir).length, 1);
    });

    it('shows native code our files as koa-body would', async () => {
      const { post, router, options } = await receiving(host);
      const native = fromKoa(({ request, response }) => {
        response.body = [request.files.f.originalFilename, existsSync(request.files.f.filepath)];
      });
      router.post('/native', { ...options, validate: z.object({ f: z.file() }) }, native);
      await post(ONE_FILE, '/native').expect(['a.txt', true]);
    });

    it('says so when the files were skipped before the route was reached', async () => {
      const before = (app) =>
        app.use(new host.Router().attach()).use(async (ctx, next) => {
          await ctx.routing.body();
          await next();
        });
      const { post, errors } = await receiving(host, {}, { before });
      await post(ONE_FILE).expect(500);
      assert.match(errors[0]!.message, /files of POST \/ are gone/);
    });
  },
  koaHosts,
);

onEveryHost(
  'uploads that middleware has parsed',
  (host) => {
    it('reuses a file that is held in memory, in the shape that multer gives it', async () => {
      const parser = async (req, _res, next) => {
        const form = await new Response(await buffer(req), { headers: req.headers }).formData();
        const file = form.get('f') as File;
        const content = Buffer.from(await file.arrayBuffer());
        req.body = Object.create(null);
        req.file = { fieldname: 'f', originalname: file.name, mimetype: file.type, size: file.size, buffer: content };
        next();
      };
      const { http, router, options, directory } = await receiving(host, {}, { before: (app) => app.use(parser) });
      router.post('/text', options, async (request) => (await request.files()).f.text());
      await http.post('/text').attach('f', Buffer.from('abc'), 'a.txt').expect(200, 'abc');
      await until(() => isEmpty(directory));
    });
  },
  expressHosts,
);

onEveryHost(
  'an upload that the handler does not await',
  (host) => {
    it('is read to its end', async () => {
      const { post, router, options } = await receiving(host);
      let reading;
      router.post('/later', options, (request) => {
        reading = request.files();
        return 'Accepted';
      });
      // The first body of a process waits for the reader to load.
      await post(ONE_FILE).expect(200);
      await post(ONE_FILE, '/later').expect(200);
      assert.equal((await reading).f.size, 3);
    });
  },
  koaHosts,
);
