import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { Router } from 'bothways/express';
import { memorySessions } from 'bothways/stores';
import { expressHosts, listen, onEveryHost } from '../support/hosts.js';
import { signal } from '../support/routes.js';

onEveryHost(
  'an Express route that throws after it has responded, while its session is being saved',
  (host) => {
    const ERROR_HANDLERS = {
      'passes the error on': (error, _res, next) => next(error),
      'destroys the response': (_error, res) => res.destroy(),
    };
    for (const [behaviour, onError] of Object.entries(ERROR_HANDLERS)) {
      for (const way of ['attach', 'with'] as const) {
        it(`keeps its response under ${way}(), if the error handler ${behaviour}`, async () => {
          const router = new Router({ session: { store: slowly(memorySessions()) } });
          const [failure, errors, closed] = [new Error('late'), [] as unknown[], signal()];
          const app = host.framework().set('env', 'test');
          app.get('/', way === 'attach' ? router.attach() : router.with({}), (req, res, next) => {
            req.socket.once('close', closed.resolve);
            req.routing.session().then((session) => {
              session.set('seen', true);
              res.send('sent');
              next(failure);
            });
          });
          app.use((error, _req, res, next) => (errors.push(error), onError(error, res, next)));
          const response = await fetch((await listen(app)).url);
          assert.deepEqual([await response.text(), response.headers.getSetCookie().length], ['sent', 1]);
          await closed.promise;
          assert.deepEqual(errors, [failure]);
        });
      }
    }
  },
  expressHosts,
);

/** Makes each call of a store take a few turns, as one over a network does. */
function slowly<Store extends object>(store: Store): Store {
  return new Proxy(store, {
    get(target, name) {
      const member = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      return (...args) => setTimeout(5).then(() => member.apply(target, args));
    },
  });
}
