import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { html, type Router } from 'bothways';
import { memorySessions } from 'bothways/stores';
import fc from 'fast-check';
import { afterTest } from '../support/hosts.js';
import { cookieOf, gate, MINUTE, setCookieOf } from './support.js';

// Two servers share a store. Each is a copy of the library of its own, so they share no memory, and has its own clock.

const ACTIONS = {
  login: (session) => [session.regenerate(), session.set('user', 'amy'), session.set('n', 100), session.setOwner(7)],
  read: (session) => session.get('user'),
  flash: (session) => session.flash('notice', 'Saved.'),
  token: (session) => session.csrfToken(),
  count: (session) => session.update('n', (n = 0) => n + 1),
  regenerate: (session) => session.regenerate(),
  logout: (session) => session.destroy(),
  logoutWithNotice: (session) => [session.destroy(), session.flash('notice', 'Goodbye.')],
  revoke: (_session, router) => router.endSessions(7),
  all: (session) => session.all(),
};
type Action = keyof typeof ACTIONS;
const ENDINGS: Action[] = ['logout', 'logoutWithNotice', 'revoke'];

describe('a session that two servers share', function () {
  this.timeout(60_000);
  const skewOfServer = new AsyncLocalStorage<number>();
  let libraries: { Router: typeof Router }[];

  before(async () => {
    const { tsImport } = await import('tsx/esm/api');
    libraries = [await import('bothways'), await tsImport('../../src/index.ts', import.meta.url)];
  });
  beforeEach(() => {
    const { now } = Date;
    Date.now = () => now() + (skewOfServer.getStore() ?? 0);
    afterTest(() => [(Date.now = now), skewOfServer.disable()]);
  });

  /** Gives a function that sends a browser's request to one of two servers. The handler first awaits `pause`. */
  function serversOn(store, skew: number) {
    const pauses: (() => unknown)[] = [];
    const routers = libraries.map(({ Router }) => {
      const router = new Router({ session: { store } });
      router.get('/{action}/{index:int}', async (request) => {
        await pauses[request.params.index]();
        const result = await ACTIONS[request.params.action](await request.session(), router);
        return html`${Buffer.from(JSON.stringify(result ?? null)).toString('base64url')}`;
      });
      return router;
    });
    return async (server: number, action: Action, cookie = '', pause: () => unknown = () => {}) => {
      const request = { url: `/${action}/${pauses.push(pause) - 1}`, headers: { cookie, accept: 'text/html' } };
      const response = await skewOfServer.run(server * skew, () => routers[server].dispatch(request));
      assert.equal(response.status, 200);
      return {
        headers: response.headers,
        result: JSON.parse(Buffer.from(response.body as string, 'base64url').toString()),
      };
    };
  }

  /** Runs the requests of one signed-in browser, in an order that `choices` decides at each step of each request. */
  async function play({ requests, choices, faults, skew }) {
    const waiting: (() => void)[] = [];
    let isPlaying = false;
    const step = () => (isPlaying ? new Promise<void>((resolve) => waiting.push(resolve)) : undefined);
    const memory = memorySessions();
    const call = async (operation) => {
      await step();
      const reply = operation();
      await step();
      return reply;
    };
    const store = {
      read: (key) => call(() => memory.read(key)),
      async swap(key, expected, next) {
        const fault = isPlaying ? faults.pop() : undefined;
        const reply = await call(() => memory.swap(key, expected, next));
        if (fault === 'lost' && reply) throw new Error('connection reset');
        return fault === 'repeated' ? call(() => memory.swap(key, expected, next)) : reply;
      },
    };
    const send = serversOn(store, skew);
    await send(1, 'read');
    let jar = cookieOf(await send(0, 'login'));
    const issued = new Set([jar]);
    const counts: number[] = [];

    isPlaying = true;
    const playing = Promise.all(
      requests.map(async ([server, action, slowness]) => {
        await step();
        const response = await send(server, action, jar, async () => {
          for (let count = 0; count < slowness; count++) await step();
        });
        if (setCookieOf(response)) issued.add((jar = cookieOf(response)));
        if (action === 'count') counts.push(response.result);
      }),
    ).finally(() => (isPlaying = false));
    playing.catch(() => {});
    for (let turn = 0; isPlaying; turn++) {
      await setImmediate();
      waiting.splice(choices[turn % choices.length] % waiting.length, 1)[0]?.();
    }
    await playing;

    const sessions = await Promise.all([...issued].map(async (cookie) => (await send(0, 'all', cookie)).result));
    const current = (await send(1, 'all', jar)).result;
    return { current, signedIn: sessions.filter(({ user }) => user).length, counts };
  }

  function check(actions: Action[], verify: (outcome, actions: Action[]) => void, always: Action[] = []) {
    const request = (among: Action[]) => fc.tuple(fc.nat(1), fc.constantFrom(...among), fc.constantFrom(0, 1, 8, 30));
    const scenario = fc.record({
      requests: fc
        .tuple(fc.array(request(actions), { minLength: 2, maxLength: 5 }), request(always.length ? always : actions))
        .map(([some, one]) => [one, ...some]),
      choices: fc.array(fc.nat(59), { minLength: 40, maxLength: 40 }),
      faults: fc.array(fc.constantFrom('none', 'lost', 'repeated'), { minLength: 8, maxLength: 8 }),
      skew: fc.constantFrom(0, 20_000, -20_000),
    });
    const property = fc.asyncProperty(scenario, async (given) =>
      verify(
        await play({ ...given, faults: [...given.faults] }),
        given.requests.map(([, action]) => action),
      ),
    );
    return fc.assert(property, { seed: 14, numRuns: Number(process.env.BOTHWAYS_MODEL_RUNS ?? 150) });
  }

  it('keeps the visitor signed in under exactly one id, however requests interleave and replies get lost', () =>
    check(['read', 'flash', 'token', 'regenerate', 'count'], ({ current, signedIn, counts }) => {
      assert.deepEqual([current.user, signedIn], ['amy', 1]);
      const saved = counts.filter((count) => count > 100);
      assert.equal(new Set(saved).size, saved.length);
      assert.ok(current.n >= 100 + saved.length && current.n <= 100 + counts.length);
    }));

  it('counts each update exactly once', () =>
    check(['count', 'flash'], ({ current, counts }) => {
      assert.deepEqual(
        [current.n, counts.toSorted((a, b) => a - b)],
        [100 + counts.length, counts.map((_, index) => 101 + index)],
      );
    }));

  it('is signed in under no id after a logout or endSessions()', () =>
    check(
      ['flash', 'regenerate', 'regenerate', 'count', 'logout'],
      ({ current, signedIn }) => assert.deepEqual([current.user, signedIn], [undefined, 0]),
      ENDINGS,
    ));

  for (const skew of [-60 * MINUTE, 0, 60 * MINUTE]) {
    describe(`with clocks ${skew / MINUTE} minutes apart`, () => {
      /** Lets a request on one server wait, before it opens its session, while the other server regenerates that. */
      async function overtaken(action: Action) {
        const send = serversOn(memorySessions(), skew);
        const old = cookieOf(await send(0, 'login'));
        const { pass, reached, open } = gate();
        const slow = send(1, action, old, pass);
        await reached;
        const fresh = cookieOf(await send(0, 'regenerate', old));
        open();
        return { late: await slow, old, send, user: (await send(0, 'read', fresh)).result };
      }

      it('lets no slow request replace the new cookie', async () => {
        const { late, user } = await overtaken('flash');
        assert.deepEqual([setCookieOf(late), user], [undefined, 'amy']);
      });

      it('lets a slow logout end the new session', async () => {
        assert.equal((await overtaken('logout')).user, null);
      });

      it('saves the flash of the first request that brings a logged-out cookie to the other server', async () => {
        const send = serversOn(memorySessions(), skew);
        const old = cookieOf(await send(0, 'login'));
        await send(0, 'logout', old);
        const fresh = cookieOf(await send(1, 'flash', old));
        assert.deepEqual((await send(1, 'all', fresh)).result, { notice: 'Saved.' });
      });

      it('lets no request that was slow enough to miss a logout and a login replace the new cookie', async () => {
        const send = serversOn(memorySessions(), skew);
        const old = cookieOf(await send(0, 'login'));
        const late = await send(1, 'flash', old, () => Promise.all([send(0, 'logout', old), setTimeout(260)]));
        assert.equal(setCookieOf(late), undefined);
      });

      it('lets a browser that missed the new cookie log in again at once', async () => {
        const { late, send } = await overtaken('login');
        assert.equal((await send(1, 'read', cookieOf(late))).result, 'amy');
      });
    });
  }
});
