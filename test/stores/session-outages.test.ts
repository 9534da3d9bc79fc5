import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { Router } from 'bothways/express';
import { cookieOf, scripted, setCookieOf } from '../session/support.js';
import { expressHosts, serve } from '../support/hosts.js';
import { proxyTo } from '../support/services.js';
import { onEveryStore, openStore, placeFor, storeKinds } from './session-stores.js';

onEveryStore(
  'a session store that stops answering',
  (kind) => {
    for (const outage of ['freeze', 'cut'] as const) {
      it(`gives 503 within 5 s after a ${outage}, leaves other routes alone, and recovers`, async () => {
        const place = await placeFor(kind);
        const proxy = await proxyTo(kind.service!);
        const { store } = await openStore({ ...place, url: proxy.url });
        const router = new Router({ session: { store } });
        router.get('/plain', () => 'Plain');
        const run = scripted(router);
        const { http, errors } = await serve(expressHosts[1], router);
        const cookie = cookieOf(await run(http, (session) => session.set('user', 'amy')));
        const read = () => run(http, (session) => session.get('user'), cookie);

        proxy[outage]();
        const [reading, writing] = await Promise.all([
          read().timeout(5000),
          run(http, (session) => session.set('user', 'bob')).timeout(5000),
          http.get('/plain').set({ cookie }).expect(200, 'Plain'),
        ]).finally(proxy.restore);

        for (const response of [reading, writing]) {
          assert.deepEqual([response.status, response.body.code], [503, 'E_SESSION_UNAVAILABLE']);
          assert.equal(setCookieOf(response), undefined);
        }
        assert.deepEqual(
          errors.map(({ code }) => code),
          ['E_SESSION_STORE', 'E_SESSION_STORE'],
        );
        while ((await read()).status === 503) await setTimeout(20);
        await read().expect({ result: 'amy' });
      }).timeout(30_000);
    }
  },
  storeKinds.filter(({ service, driver }) => service && driver !== 'mysql2Callbacks'),
);
