import assert from 'node:assert/strict';
import koaCors from '@koa/cors';
import { HttpError, html } from 'bothways';
import helmet from 'helmet';
import { onEveryHost, serve } from '../support/hosts.js';

onEveryHost('middleware written by habit', (host) => {
  async function failureOf(middleware, handler = (): unknown => 'page') {
    const router = new host.Router().use(middleware);
    router.get('/', handler);
    const { http, errors } = await serve(host, router);
    await http.get('/').expect(500);
    return errors[0]!;
  }

  it('passes the response on, with its changes, when it only awaits next()', async () => {
    const router = new host.Router();
    router.use(async (_request, next) => {
      await next();
    });
    router.use(async (_request, next) => {
      const response = await next();
      response.header('X-Seen', 'yes');
      if (response.status === 200) response.body = html`<p>${response.body}</p>`;
    });
    router.get('/', () => 'a & b');
    router.get('/gone', () => Promise.reject(new HttpError(410)));
    const { http } = await serve(host, router);
    await http.get('/').expect(200, '<p>a &amp; b</p>').expect('X-Seen', 'yes').expect('Content-Type', /html/);
    await http.get('/gone').expect(410).expect('X-Seen', 'yes');
  });

  it('is an error if it returns nothing without waiting for next()', async () => {
    for (const middleware of [() => {}, (_request, next) => void next(), async (_request, next) => void next()])
      assert.equal((await failureOf(middleware)).code, 'E_NO_RESPONSE');
  });

  it('is an error, which keeps the cause, if it swallows a failure and returns nothing', async () => {
    const cause = new Error('db down');
    const error = await failureOf(
      (_request, next) => next().catch(() => {}),
      () => Promise.reject(cause),
    );
    assert.deepEqual([error.code, error.cause], ['E_NO_RESPONSE', cause]);
  });

  it('names fromExpress for unwrapped Express middleware', async () => {
    for (const middleware of [helmet(), (_req, _res, next) => setImmediate(() => next()), (_a, b, _c) => b.end()])
      assert.match((await failureOf(middleware)).message, /written for Express.*fromExpress.*\n {2}On the route \//);
  });

  it('names fromExpress for an unwrapped Express handler', async () => {
    const handler = (_req, res) => res.send('page');
    const error = await failureOf((_request, next) => next(), handler as () => unknown);
    assert.match(error.message, /^The handler of \/ .* is written for Express.*fromExpress/);
  });

  it('names fromKoa for unwrapped Koa middleware, also if it only assigns to the context', async () => {
    const redact = async (ctx, next) => {
      await next();
      ctx.body = 'redacted';
    };
    for (const middleware of [koaCors(), redact])
      assert.match((await failureOf(middleware)).message, /written for Koa.*fromKoa/);
  });

  it("does not blame the middleware for the handler's TypeError", async () => {
    const error = new TypeError('user.save is not a function');
    assert.equal(
      await failureOf(
        (_ctx, next) => next(),
        () => Promise.reject(error),
      ),
      error,
    );
  });
});

describe('a promise inside html', () => {
  it('is an error that says to await it, wherever it stands, and its rejection does not end the process', () => {
    const failing = () => Promise.reject(new Error('unseen'));
    const expected = { code: 'E_PROMISE_IN_HTML', message: /await/ };
    assert.throws(() => html`<p>${failing()} ${failing()}</p>`, expected);
    assert.throws(() => html`<ul>${[html`<li>`, [failing(), failing()]]}</ul>`, expected);
    assert.throws(() => html.raw(failing() as never), expected);
  });
});
