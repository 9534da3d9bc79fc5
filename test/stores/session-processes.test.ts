import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import supertest from 'supertest';
import { cookieOf } from '../session/support.js';
import { afterTest } from '../support/hosts.js';
import { durableKinds, onEveryStore, type Place, placeFor } from './session-stores.js';

async function start(place: Place) {
  const script = fileURLToPath(new URL('session-server.ts', import.meta.url));
  const child = fork(script, [JSON.stringify(place)], { execArgv: ['--import', 'tsx'] });
  const exited = once(child, 'exit');
  const kill = () => {
    child.kill('SIGKILL');
    return exited;
  };
  afterTest(kill);
  const [{ port }] = await Promise.race([
    once(child, 'message'),
    exited.then(() => assert.fail('The server ended before it listened.')),
  ]);
  return { http: supertest(`http://127.0.0.1:${port}`), kill };
}

onEveryStore(
  'sessions that two processes share',
  (kind) => {
    it('keep the keys of 50 parallel requests', async () => {
      const place = await placeFor(kind);
      const servers = await Promise.all([start(place), start(place)]);
      const cookie = cookieOf(await servers[0].http.get('/set/start'));
      const keys = Array.from({ length: 50 }, (_, index) => `key${index}`);

      await Promise.all(
        keys.map((key, index) => servers[index % 2].http.get(`/set/${key}`).set({ cookie }).expect(200)),
      );

      const { body } = await servers[1].http.get('/all').set({ cookie });
      assert.deepEqual(new Set(Object.keys(body)), new Set(['start', ...keys]));
      assert.equal(new Set(Object.values(body)).size, 2);
    }).timeout(60_000);

    it('count 50 parallel updates, and end all sessions of one owner and no others', async () => {
      const place = await placeFor(kind);
      const servers = await Promise.all([start(place), start(place)]);
      const inParallel = (length, send) =>
        Promise.all(Array.from({ length }, (_, index) => send(servers[index % 2].http, index)));
      const all = async (cookie) => (await servers[1].http.get('/all').set({ cookie })).body;
      const cookie = cookieOf(await servers[0].http.get('/login/amy'));

      await inParallel(50, (http) => http.get('/count').set({ cookie }).expect(200));
      assert.equal((await all(cookie)).count, 50);
      const awaited = await inParallel(50, (http) => http.get('/count?await').set({ cookie }).expect(200));
      assert.deepEqual(
        awaited.map(({ body }) => body.count).sort((a, b) => a - b),
        Array.from({ length: 50 }, (_, index) => 51 + index),
      );

      const users = Array.from({ length: 30 }, (_, index) => (index % 3 === 0 ? 'bob' : 'amy'));
      const logins = await inParallel(30, (http, index) => http.get(`/login/${users[index]}`).expect(200));
      await servers[0].http.get('/end/amy').set({ cookie }).expect({ ended: 20 });
      assert.deepEqual(
        await Promise.all(logins.map(async (login) => (await all(cookieOf(login))).user)),
        users.map((user) => (user === 'bob' ? user : undefined)),
      );
      assert.equal((await all(cookie)).user, 'amy');
    }).timeout(60_000);

    it('are in their old or their new state after kill -9 during writes, and can be written again', async () => {
      const place = await placeFor(kind);
      const [victim, survivor] = await Promise.all([start(place), start(place)]);
      const writers = await Promise.all(
        Array.from({ length: 8 }, async () => ({ cookie: cookieOf(await victim.http.get('/fill/0')), saved: 0 })),
      );
      const writing = Promise.allSettled(
        writers.map(async (writer) => {
          for (; ; writer.saved++)
            await victim.http
              .get(`/fill/${writer.saved + 1}`)
              .set('cookie', writer.cookie)
              .expect(200);
        }),
      );
      while (writers.some(({ saved }) => saved < 2)) await setTimeout(5);
      await victim.kill();
      await writing;

      for (const { cookie, saved } of writers) {
        await survivor.http.get('/set/after').set({ cookie }).expect(200);
        const { body } = await survivor.http.get('/all').set({ cookie });
        const round = Number.parseInt(body.first, 10);
        assert.ok(round === saved || round === saved + 1, `round ${round} is stored, and ${saved} was confirmed`);
        assert.ok(body.first === `${round},`.repeat(20_000) && body.second === body.first);
        assert.ok(body.after);
      }
    }).timeout(60_000);
  },
  durableKinds,
);
