import assert from 'node:assert/strict';
import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { Get, guard, HttpError, html, Priority, Router, redirect, WithMiddleware } from 'bothways';
import { z } from 'zod';
import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';

const signedIn = guard(async function signedIn(request) {
  const name = request.header('x-user');
  return name === undefined ? false : { user: { name } };
});

onEveryHost('guard()', (host) => {
  /** Serves one route behind a guard that returns `result`, and counts the calls of its handler. */
  async function behind(result: () => unknown) {
    const router = new host.Router();
    const calls: unknown[] = [];
    router.get('/', guard(result as never), (request) => (calls.push(request.state), 'secret'));
    return { ...(await serve(host, router)), calls };
  }

  it('merges its object into the state, for later guards and the handler', async () => {
    const router = new host.Router();
    const shouting = guard((request) => ({ loud: (request.state.user as { name: string }).name.toUpperCase() }));
    router.group({ middleware: [signedIn] }, (group) => {
      group.get('/me', shouting, ({ state }) => [state.user.name, state.loud]);
      group.get('/open', { without: [signedIn] }, ({ state }) => ({ user: state.user }));
    });
    const { http } = await serve(host, router);
    await http.get('/me').set('x-user', 'ada').expect(200, ['ada', 'ADA']);
    await http.get('/me').expect(403);
    await http.get('/open').expect(200, {});
  });

  it('goes on for true and for an instance of a class, and never changes the prototype of the state', async () => {
    class Viewer {
      id = 7;
    }
    for (const [result, added] of [
      [true, {}],
      [new Viewer(), { id: 7 }],
      [JSON.parse('{ "__proto__": { "isAdmin": true }, "id": 1 }'), { id: 1 }],
    ]) {
      const { http, calls } = await behind(() => result);
      await http.get('/').expect(200);
      assert.deepEqual({ ...(calls[0] as object) }, added);
      assert.equal((calls[0] as { isAdmin?: true }).isAdmin, undefined);
    }
  });

  it('stops for false, for any kind of response and for an HttpError, thrown or returned', async () => {
    const refusals: [() => unknown, number][] = [
      [() => false, 403],
      [() => redirect('/login'), 302],
      [async () => new Response('Pay first', { status: 402 }), 402],
      [() => html`<p>Sign in`, 200],
      [() => Promise.reject(new HttpError(401)), 401],
      [() => new HttpError(429), 429],
    ];
    for (const [result, status] of refusals) {
      const { http, calls, errors } = await behind(result);
      await http.get('/').expect(status);
      assert.deepEqual([calls, errors], [[], []]);
    }
  });

  it('fails closed for nothing, and for any value that is neither state nor a response', async () => {
    for (const result of [undefined, null, 'ada', 0, 401, [], new Map(), Buffer.from('no'), Readable.from([])]) {
      const { http, calls, errors } = await behind(() => result);
      await http.get('/').expect(500);
      assert.deepEqual([calls, errors.map(({ code }) => code)], [[], ['E_GUARD_RESULT']]);
      assert.match(errors[0]!.message, /The guard at .*typed-guards\.test\.ts:\d+ returned .*\n {2}On the route \//);
    }
  });

  if (host.kind !== 'koa') {
    it("does not take the host's response, which a call such as res.end() returns, for state", async () => {
      const router = new host.Router();
      const calls: unknown[] = [];
      const refusing = guard(({ native }) => (native as { res: ServerResponse }).res.writeHead(401).end());
      router.get('/', refusing, () => calls.push('handler'));
      const { http, errors } = await serve(host, router);
      await http.get('/').expect(401);
      assert.deepEqual([calls, errors.map(({ code }) => code)], [[], ['E_GUARD_RESULT']]);
    });
  }

  it('runs before the page cache and validation, on every request', async () => {
    const router = new host.Router();
    let renders = 0;
    router.get('/report', { cache: '1m', validate: z.object({ year: z.number() }) }, signedIn, () => [++renders]);
    const { http } = await serve(host, router);
    await http.get('/report?year=x').expect(403);
    await http.get('/report?year=1').set('x-user', 'ada').expect(200, [1]);
    await http.get('/report?year=1').set('x-user', 'bob').expect(200, [1]);
    await http.get('/report?year=1').expect(403);
  });

  it('guards a decorated method, however its route is declared', async () => {
    class Account {
      @Get('/decorated')
      @WithMiddleware(signedIn)
      show(request) {
        return request.state.user;
      }
    }
    const router = new host.Router();
    router.controller(Account).get('/listed', [Account, 'show']);
    const { http } = await serve(host, router);
    for (const path of ['/decorated', '/listed']) {
      await http.get(path).expect(403);
      await http.get(path).set('x-user', 'ada').expect(200, { name: 'ada' });
    }
  });
});

onEveryHost(
  'guard() in router.with()',
  (host) => {
    it("refuses for the host's own route, or leaves its object in the host's state", async () => {
      const router = new host.Router();
      const steps = (router as typeof router & { with }).with({ middleware: [signedIn] });
      const after = (app) =>
        host.kind === 'koa'
          ? app.use(steps).use((ctx) => (ctx.body = [ctx.state.user, steps.of(ctx).state.user]))
          : app.get('/me', steps, (req, res) => res.json([res.locals.user, steps.of(req).state.user]));
      const { http } = await serve(host, router, { after });
      await http.get('/me').expect(403);
      await http
        .get('/me')
        .set('x-user', 'ada')
        .expect(200, [{ name: 'ada' }, { name: 'ada' }]);
    });
  },
  frameworkHosts,
);

describe('declaring a guard', () => {
  it('gives it the name of its function, and its priority', () => {
    const router = new Router();
    router.get(
      '/',
      signedIn,
      guard(() => true, { priority: Priority.HIGH }),
      () => '',
    );
    assert.deepEqual(router.list()[0]!.middleware, ['guard', 'signedIn']);
  });

  it('refuses what is not a function, and bad options', () => {
    assert.throws(() => guard(undefined as never), { code: 'E_INVALID_HANDLER' });
    assert.throws(() => guard(() => true, { priorty: 1 } as never), { code: 'E_UNKNOWN_OPTION' });
    assert.throws(() => guard(() => true, { security: { key: { type: 'apiKey', name: 'key' } } }), {
      code: 'E_INVALID_OPTION',
      message: /"security\.key\.in" must be one of "header", "query", "cookie"/,
    });
  });
});
