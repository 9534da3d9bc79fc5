import assert from 'node:assert/strict';
import { Get, routeDecorator, WithMiddleware } from 'bothways';
import { bearerAuth } from 'bothways/jwt';
import jwt from 'jsonwebtoken';
import { onEveryHost, serve } from '../support/hosts.js';

const secret = 'a secret of thirty-two characters';
const base = { secret, algorithms: ['HS256'] } as const;
const sign = (claims, options = {}, key = secret) => jwt.sign(claims, key, { noTimestamp: true, ...options });

async function guarded(host, options = {}) {
  const router = new host.Router();
  router.get('/', bearerAuth({ ...base, ...options }), (request) => request.state.claims);
  const served = await serve(host, router);
  return { ...served, router, ask: (token, path = '/') => served.http.get(path).auth(token, { type: 'bearer' }) };
}

onEveryHost('bearerAuth', (host) => {
  it('lets a valid token through, with its claims in the state', async () => {
    const { ask, http } = await guarded(host, { audience: ['a', 'b'], issuer: 'tower' });
    const claims = { sub: '7', aud: 'b', iss: 'tower' };
    await ask(sign(claims)).expect(200, claims);
    await http
      .get('/')
      .set('Authorization', `bEARER  ${sign(claims)}`)
      .expect(200);
  });

  it('challenges a request without a token, and names no error', async () => {
    const { http } = await guarded(host);
    for (const request of [http.get('/'), http.get('/').auth('a', 'b'), http.get(`/?access_token=${sign({})}`)]) {
      const { body } = await request.expect(401).expect('WWW-Authenticate', 'Bearer realm="api"');
      assert.equal(body.code, 'E_TOKEN_MISSING');
    }
  });

  it('answers 401 invalid_token with the reason', async () => {
    const { ask, errors } = await guarded(host, { audience: 'a', issuer: 'tower', realm: 'Flight ops' });
    const good = { aud: 'a', iss: 'tower' };
    const [header] = sign(good).split('.');
    const cases = [
      ['has expired', sign({ ...good, exp: 1 })],
      ['not valid yet', sign(good, { notBefore: '1h' })],
      ['wrong audience', sign({ iss: 'tower' })],
      ['wrong issuer', sign({ ...good, iss: 'other' })],
      ['signature', sign({ ...good, exp: 1 }, {}, 'another secret')],
      ['signature', sign(good, { algorithm: 'HS512' })],
      ['signature', sign(good, { algorithm: 'none' }, '')],
      ['malformed', sign(good, { header: { crit: ['x'] } })],
      ['malformed', `${header}.${Buffer.from('"\r\n{').toString('base64url')}.x`],
      ['malformed', 'a b"c'],
    ];
    for (const [reason, token] of cases) {
      const challenge = `^Bearer realm="Flight ops", error="invalid_token", error_description="[^"]*${reason}[^"]*"$`;
      const { body } = await ask(token).expect(401).expect('WWW-Authenticate', new RegExp(challenge));
      assert.equal(body.code, reason === 'has expired' ? 'E_TOKEN_EXPIRED' : 'E_TOKEN_INVALID');
    }
    assert.deepEqual(errors, []);
  });

  it('demands every scope, and answers 403 insufficient_scope', async () => {
    const { ask } = await guarded(host, { scopes: ['read', 'write'] });
    for (const claims of [{ scope: 'write x read' }, { scp: ['read', 'write'] }]) await ask(sign(claims)).expect(200);
    for (const claims of [{}, { scope: 'read writer' }, { scope: { read: true } }]) {
      await ask(sign(claims))
        .expect(403)
        .expect('WWW-Authenticate', /error="insufficient_scope".*, scope="read write"$/);
    }
  });

  it('guards a controller through a decorator', async () => {
    const { ask, http, router } = await guarded(host);
    const Auth = (...scopes) =>
      routeDecorator((route) => ({ ...route, middleware: [bearerAuth({ ...base, scopes }), ...route.middleware] }));
    class Flights {
      @Get('/plain')
      @WithMiddleware(bearerAuth(base))
      plain() {
        return 'plain';
      }

      @Get('/admin')
      @Auth('admin')
      admin() {
        return 'admin';
      }
    }
    router.controller(Flights);
    await http.get('/plain').expect(401);
    await ask(sign({}), '/plain').expect(200, 'plain');
    await ask(sign({}), '/admin').expect(403);
    await ask(sign({ scope: 'admin' }), '/admin').expect(200, 'admin');
  });
});
