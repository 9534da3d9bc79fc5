import assert from 'node:assert/strict';
import { HttpError } from 'bothways';
import { cookieOf, gate, scripted, watched } from '../session/support.js';
import { onEveryHost, serve } from '../support/hosts.js';

const increment = (count = 0) => count + 1;

/** The manual's way to give a value to only one request. */
async function take(session, key) {
  let taken;
  await session.update(key, (value) => void (taken = value));
  return taken;
}

onEveryHost('session.update()', (host) => {
  async function setUp(values = { n: 1 }) {
    const store = watched();
    const router = new host.Router({ session: { store } });
    const send = scripted(router);
    const { http, errors } = await serve(host, router);
    const cookie = cookieOf(await send(http, (session) => Object.entries(values).map(([k, v]) => session.set(k, v))));
    const run = (script, own = cookie) => send(http, script, own);
    const all = async (own?) => (await run((session) => session.all(), own)).body.result;
    /** Runs `script` on a session that was opened before `meanwhile` ran in another request. */
    const overtaken = async (script, meanwhile) => {
      const { pass, reached, open } = gate();
      const slow = run((session) => pass().then(() => script(session))).then();
      await reached;
      await run(meanwhile);
      open();
      return slow;
    };
    store.calls.length = 0;
    return { store, errors, run, all, overtaken };
  }

  it('shows its result at once, runs once without a conflict, and shares the one write of its request', async () => {
    const { run, all, store } = await setUp();
    let runs = 0;
    await run((session) => {
      void session.update('n', (n) => n + ++runs);
      session.set('other', true);
      return session.get('n');
    }).expect({ result: 2 });
    assert.deepEqual([runs, store.calls], [1, ['read', 'read', 'swap']]);
    assert.deepEqual(await all(), { n: 2, other: true });
  });

  it('runs again on the value of a parallel request, and gives the stored result when awaited', async () => {
    const { overtaken, all } = await setUp();
    const { body } = await overtaken(
      async (session) => [await session.update('n', increment), session.get('n')],
      (session) => session.set('n', 10),
    );
    assert.deepEqual([body.result, await all()], [[11, 11], { n: 11 }]);
  });

  it('keeps its place among the other changes, through regenerate() and in a new session', async () => {
    const { run, all } = await setUp();
    const script = async (session) => {
      void session.regenerate();
      session.set('a', 5);
      void session.update('a', increment);
      await session.update('n', increment);
      void session.update('a', (a) => a * 2);
    };
    assert.deepEqual(await all(cookieOf(await run(script))), { a: 12, n: 2 });
    assert.deepEqual(await all(cookieOf(await run(script, ''))), { a: 12, n: 1 });
  });

  it('gives a value or a flash value to only one of many parallel requests', async () => {
    const { run, all } = await setUp({ code: 'once' });
    const takers = async (key) => {
      const responses = await Promise.all(Array.from({ length: 10 }, () => run((session) => take(session, key))));
      return responses.flatMap(({ body }) => body.result ?? []);
    };
    assert.deepEqual(await takers('code'), ['once']);
    await run((session) => session.flash('notice', 'Saved.'));
    assert.deepEqual([await takers('notice'), await all()], [['Saved.'], {}]);
  });

  it('gives nothing to a request whose session another has taken away', async () => {
    const { overtaken } = await setUp({ code: 'once' });
    const { body } = await overtaken(
      (session) => take(session, 'code'),
      (session) => session.regenerate(),
    );
    assert.deepEqual(body, {});
  });

  describe('with a function that throws on the latest value', () => {
    const spend = (n) => {
      if (n < 1) throw new HttpError(402);
      return n - 1;
    };
    const spendAll = (session) => session.set('n', 0);

    it('fails the request if it is not awaited', async () => {
      const { overtaken, all } = await setUp();
      const { status } = await overtaken((session) => void session.update('n', spend), spendAll);
      assert.deepEqual([status, await all()], [402, { n: 0 }]);
    });

    it('rejects if it is awaited, and the request may go on', async () => {
      const { overtaken } = await setUp();
      const script = (session) => session.update('n', spend).catch(({ status }) => [status, session.get('n')]);
      const { status, body } = await overtaken(script, spendAll);
      assert.deepEqual([status, body.result], [200, [402, 0]]);
    });
  });

  it('answers 503 if its write fails, even if the handler ignores that', async () => {
    const { run, store, errors } = await setUp();
    store.beforeWrite = () => Promise.reject(new Error('disk full'));
    await run((session) => session.update('n', increment).catch(() => 'Ignored')).expect(503);
    assert.deepEqual(
      errors.map(({ code }) => code),
      ['E_SESSION_STORE'],
    );
  });

  it('refuses an async function and a result that is too large, and changes nothing', async () => {
    const { run, all } = await setUp();
    await run((session) => {
      assert.throws(() => session.update('n', async () => 2), { code: 'E_SESSION_VALUE' });
      assert.throws(() => session.update('n', () => 'x'.repeat(300_000)), { code: 'E_SESSION_TOO_LARGE' });
    }).expect(200);
    assert.deepEqual(await all(), { n: 1 });
  });
});
