import assert from 'node:assert/strict';
import { guard } from 'bothways';
import { bearerAuth } from '../src/auth/index.js';
import { frameworkHosts, onEveryHost, serve } from './support/hosts.js';

const guards = {
  'an async guard': guard(async (request) => (await request.session()).has('user')),
  'a guard that lets everyone in': guard(() => true),
  bearerAuth: bearerAuth({ secret: 'x'.repeat(32), algorithms: ['HS256'] }),
};

onEveryHost(
  'a guard that is given directly to the host',
  (host) => {
    for (const [name, middleware] of Object.entries(guards)) {
      it(`fails closed and names router.with, for ${name}`, async () => {
        let hasRun = false;
        const handler = () => (hasRun = true);
        const before = (app) =>
          host.kind === 'koa' ? app.use(middleware).use(handler) : app.get('/', middleware, handler);
        const { http, errors } = await serve(host, new host.Router(), { before });
        await http.get('/').expect(500);
        assert.equal(hasRun, false);
        assert.match(String(errors[0]?.stack), /^BothwaysError \[E_GUARD_ON_HOST\]: .*router\.with\(\{ middleware/);
      });
    }
  },
  frameworkHosts,
);
