import assert from 'node:assert/strict';
import { type } from 'arktype';
import {
  created,
  Get,
  guard,
  HttpError,
  html,
  negotiate,
  noContent,
  notFound,
  ok,
  Router,
  redirect,
  respond,
} from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import * as v from 'valibot';
import { z } from 'zod';
import { expressHosts, koaHosts, onEveryHost, serve } from '../support/hosts.js';
import { captureWarnings } from '../support/warnings.js';

const User = z.object({ name: z.string() });
const ROW = Object.freeze({ name: 'Ada', hash: 'hunter2' });
const PUBLIC = { name: 'Ada' };
/** Its output is not valid as its input, so checking an answer twice fails. */
const Stamped = z.object({ at: z.date().transform((date) => date.getTime()) });

async function serveOne(host, response, handler, options = {}) {
  const router = new host.Router();
  router.get('/', { response, ...options }, handler);
  return { router, ...(await serve(host, router)) };
}

async function expectMismatch({ http, errors }, message = /JSON that its schema refuses/) {
  const { text, headers } = await http.get('/').expect(500);
  assert.doesNotMatch(text + JSON.stringify(headers), /hunter2|handler/);
  assert.deepEqual(
    errors.map(({ code }) => code),
    ['E_RESPONSE_MISMATCH'],
  );
  assert.match(errors[0].message, message);
}

onEveryHost('the route option response', (host) => {
  it("sends the schema's output, however the handler gives its JSON", async () => {
    const shared = ok(ROW).header('X-Kept', 'yes');
    const handlers: [() => unknown, number][] = [
      [() => ROW, 200],
      [async () => created(ROW), 201],
      [() => respond(202, ok(ROW)), 202],
      [() => shared, 200],
      [() => Object.assign(new (class Model {})(), ROW), 200],
      [() => negotiate({ json: async () => ROW, html: html`<p>` }), 200],
      [() => ok(ROW).contentType('application/vnd.api+json'), 200],
      [() => ok(JSON.stringify(ROW)).contentType('json').header('Content-Length', 31), 200],
      [() => ok(Buffer.from(JSON.stringify(ROW))).contentType('json'), 200],
      [() => Response.json(ROW), 200],
      [() => JSON.stringify(ROW), 200],
    ];
    for (const [handler, status] of handlers) {
      const { http } = await serveOne(host, User, handler);
      await http.get('/').expect('content-type', /json/).expect(status, PUBLIC);
    }
    assert.equal(shared.body, ROW);
  });

  it('works with valibot, ArkType and an async schema', async () => {
    const schemas = [
      v.object({ name: v.string() }),
      type({ name: 'string', '+': 'delete' }),
      User.refine(async () => true),
    ];
    for (const schema of schemas) await (await serveOne(host, schema, () => ({ ...ROW }))).http.get('/').expect(PUBLIC);
  });

  it('leaves alone what is not a successful JSON answer', async () => {
    const handlers: [() => unknown, number, string][] = [
      [() => html`<p>Ada`, 200, '<p>Ada'],
      [() => 'Ada', 200, 'Ada'],
      [() => '[draft] Ada', 200, '[draft] Ada'],
      [() => negotiate({ csv: 'name\nAda', json: ROW }), 200, 'name\nAda'],
      [() => created(), 201, ''],
      [() => noContent(), 204, ''],
      [() => notFound({ missing: true }), 404, '{"missing":true}'],
    ];
    for (const [handler, status, text] of handlers) {
      const { http } = await serveOne(host, User, handler);
      assert.equal((await http.get('/').expect(status)).text, text);
    }
    await (await serveOne(host, User, () => redirect('/a'))).http.get('/').expect(302);
  });

  it('sends a string as JSON if the schema describes strings', async () => {
    const Kind = z.enum(['jet', 'prop']);
    await (await serveOne(host, Kind, () => 'jet')).http.get('/').expect('content-type', /json/).expect('"jet"');
    await expectMismatch(await serveOne(host, Kind, () => 'hunter2'));
  });

  it('answers a mismatch with a reported 500 that has none of the data, headers or cookies', async () => {
    const wrong = () =>
      ok({ name: ['hunter2'] })
        .header('X-Hash', 'hunter2')
        .cookie('hash', 'hunter2');
    const served = await serveOne(host, User, wrong);
    await expectMismatch(served, /The handler of \/ \(.*response-schemas\.test\.ts:\d+\) answered 200 .* at: name/);
    assert.match((served.errors[0]!.cause as Error).message, /^name: /);
    await expectMismatch(await serveOne(host, User, () => null));
    await expectMismatch(await serveOne(host, User, () => ok('hunter2').contentType('json')), /not JSON/);
  });

  it("keeps the values that a schema's messages quote out of the error's message", async () => {
    const { router, http } = await serveOne(host, v.object({ hash: v.number() }), () => ROW);
    router.onError((error) => ({ message: error.message }));
    assert.doesNotMatch((await http.get('/').expect(500)).text, /hunter2/);
  });

  it('checks each status against its own schema, and refuses a JSON success that has none', async () => {
    const schemas = { 200: User, 404: z.object({ missing: z.string() }) };
    const serveWith = (handler) => serveOne(host, schemas, handler);
    await (await serveWith(() => ROW)).http.get('/').expect(200, PUBLIC);
    await (await serveWith(() => notFound({ missing: 'user', ...ROW }))).http.get('/').expect(404, { missing: 'user' });
    await (await serveWith(() => notFound())).http.get('/').expect(404, 'Not Found');
    await (await serveWith(() => respond(409, { late: true }))).http.get('/').expect(409, { late: true });
    const thrown = await serveWith(() => Promise.reject(new HttpError(404)));
    await thrown.http
      .get('/')
      .expect('content-type', /problem/)
      .expect(404);
    await expectMismatch(await serveWith(() => notFound(ROW)));
    await expectMismatch(await serveWith(() => created(ROW)), /no schema for 201/);
    await (await serveOne(host, { 404: User }, () => ROW)).http.get('/').expect(200, ROW);
  });

  it('shows middleware the output, and does not check what a guard or validation answers', async () => {
    const envelope = async (_request, next) => ({ data: (await next()).body });
    await (await serveOne(host, User, () => ROW, { middleware: [envelope] })).http.get('/').expect({ data: PUBLIC });
    const closed = guard(() => ok({ closed: true }));
    await (await serveOne(host, User, () => ROW, { middleware: [closed] })).http.get('/').expect({ closed: true });
    await (await serveOne(host, { 400: User }, () => ROW, { validate: User })).http.get('/').expect(400);
  });

  it('is inherited from a group or a mount, unless the route has its own', async () => {
    const inner = new Router();
    inner.get('/a', () => ROW);
    inner.get('/b', { response: z.object({ hash: z.string().transform((hash) => hash.length) }) }, () => ROW);
    const { http } = await serve(host, new host.Router().mount('/', inner, { response: User }));
    await http.get('/a').expect(PUBLIC);
    await http.get('/b').expect({ hash: 7 });
    await http.head('/a').expect('content-length', String(JSON.stringify(PUBLIC).length));
  });

  it('caches the output, and checks a page only once, with and without the hooks of a controller', async () => {
    let renders = 0;
    const render = () => ({ at: new Date(++renders), ...ROW });
    const options = { response: Stamped, cache: '1m' } as const;
    const seen: unknown[] = [];
    class Plain {
      @Get('/plain', options)
      show() {
        return render();
      }
    }
    class Hooked {
      beforeRoute() {}
      @Get('/hooked', options)
      show() {
        return render();
      }
      afterRoute(_request, response) {
        seen.push(response.body);
      }
    }
    const router = new host.Router();
    router.controller(Plain, Hooked).get('/function', options, render);
    const { http } = await serve(host, router);
    for (const [index, path] of ['/function', '/plain', '/hooked'].entries())
      for (let visit = 0; visit < 3; visit++) await http.get(path).expect(200, { at: index + 1 });
    assert.deepEqual(seen, [{ at: 3 }, { at: 3 }, { at: 3 }]);
  });

  it('does not cache a mismatch', async () => {
    const answers = [{ hash: 'hunter2' }, ROW];
    const served = await serveOne(host, User, () => answers.shift(), { cache: '1m' });
    await expectMismatch(served);
    await served.http.get('/').expect(PUBLIC);
  });
});

onEveryHost(
  'the route option response around a Koa handler',
  (host) => {
    it('filters ctx.body', async () => {
      const { http } = await serveOne(
        host,
        User,
        fromKoa((ctx) => (ctx.body = ROW)),
      );
      await http.get('/').expect(200, PUBLIC);
    });
  },
  koaHosts,
);

onEveryHost(
  'the route option response around an Express handler',
  (host) => {
    it('filters res.json(), and keeps its status, headers and cookies', async () => {
      const handler = fromExpress((_req, res) => res.status(201).location('/ada').cookie('a', 'b').json(ROW));
      const { http } = await serveOne(host, User, handler);
      await http.get('/').expect('location', '/ada').expect('set-cookie', /^a=b/).expect(201, PUBLIC);
      const { headers } = await http.head('/').expect(201);
      assert.deepEqual([headers.etag, headers['content-length']], [undefined, undefined]);
    });

    it('refuses a mismatch, and JSON that is still being written', async () => {
      await expectMismatch(
        await serveOne(
          host,
          User,
          fromExpress((_req, res) => res.json({ hash: 'hunter2' })),
        ),
      );
      const streaming = fromExpress((_req, res) => res.type('json').write('{"hash":"hunter2"'));
      await expectMismatch(await serveOne(host, User, streaming), /streams JSON to res/);
    });
  },
  expressHosts,
);

describe('declaring the route option response', () => {
  it('refuses what is neither a schema nor schemas by status', () => {
    for (const response of [{}, [User], { ok: User }, { 99: User }, { 200: {} }, { type: 'object' }, 'User']) {
      assert.throws(() => new Router().get('/', { response } as never, () => ''), {
        code: 'E_INVALID_OPTION',
        message: /"response(\.200)?" must be a Standard Schema/,
      });
    }
  });

  it("warns of a route that reaches a decorated method without the decorator's schema", () => {
    const warnings = captureWarnings();
    class Users {
      @Get('/a', { response: User })
      show() {
        return ROW;
      }
    }
    new Router().get('/b', [Users, 'show']);
    assert.match(warnings[0]!.message, /does not have: response/);
  });
});
