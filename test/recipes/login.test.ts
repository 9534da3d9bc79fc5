import assert from 'node:assert/strict';
import { HttpError } from 'bothways';
import { afterTest, frameworkHosts, onEveryHost, serve } from '../support/hosts.js';
import { needsRedisProgram, RedisServers } from '../support/redis-servers.js';
import { cookiesOf, FILES, listenTo, recipesOn } from './page.js';

const AMY = { email: 'amy@example.com', password: 'correct' };

describe('the recipe for login throttling', function () {
  this.timeout(30_000);
  const servers = new RedisServers();
  let server;

  needsRedisProgram();
  before(async () => (server = await servers.single()));
  after(() => servers.stop());

  async function start(host) {
    await server.admin.flushall();
    const { load } = await recipesOn(host, { REDIS_URL: server.url });
    const [{ router }, { redis }, { checked }] = [
      await load('throttling.ts'),
      await load('redis.ts'),
      await load('users.js'),
    ];
    afterTest(() => redis.isOpen && redis.destroy());
    const { http } = await serve(host, router, { proxy: true });
    const logIn = (email, password, address = '192.0.2.1') =>
      http.post('/login').set('X-Forwarded-For', address).send({ email, password });
    return { logIn, redis, checked };
  }

  onEveryHost(
    'with Redis',
    (host) => {
      it('checks five of many parallel guesses at an account, whatever their address and letter case', async () => {
        const { logIn, checked } = await start(host);
        const guess = (_, index) => logIn(index % 2 ? AMY.email : 'Amy@Example.com', 'guess', `192.0.2.${index}`);
        const statuses = (await Promise.all(Array.from({ length: 8 }, guess))).map(({ status }) => status);
        assert.deepEqual(
          statuses.toSorted((a, b) => a - b),
          [400, 400, 400, 400, 400, 429, 429, 429],
        );
        const { headers } = await logIn(AMY.email, AMY.password).expect(429);
        assert.ok(headers['retry-after'] > 800 && headers['retry-after'] <= 900, headers['retry-after']);
        assert.equal(checked.length, 5);
        await logIn('bob@example.com', 'correct')
          .expect(303)
          .expect('Set-Cookie', /^bothways_session=/);
      });

      it("resets the account's count at a login, but not that of the address", async () => {
        const { logIn } = await start(host);
        for (let round = 0; round < 6; round++) {
          for (let guess = 0; guess < 4; guess++) await logIn(AMY.email, 'guess').expect(400);
          await logIn(AMY.email, AMY.password).expect(303);
        }
        await logIn('bob@example.com', 'correct').expect(429);
        await logIn('bob@example.com', 'correct', '192.0.2.2').expect(303);
      });

      it('checks no password without Redis', async () => {
        const { logIn, redis, checked } = await start(host);
        redis.destroy();
        await logIn(AMY.email, AMY.password).expect(500);
        assert.deepEqual(checked, []);
      });
    },
    frameworkHosts,
  );
});

onEveryHost(
  'the recipe for Passport',
  (host) => {
    async function start() {
      const { load, write } = await recipesOn(host, { SECRET: 's'.repeat(32) });
      // The default export is a singleton, which would keep the deserializer of the first test.
      const code = FILES[`passport-${host.kind}.ts`].replace(
        /import passport (from .*)/,
        `import shared $1\nconst passport = new shared.${host.kind === 'koa' ? 'KoaPassport' : 'Passport'}();`,
      );
      write('app.ts', code);
      const { app } = await load('app.ts');
      const { http, agent } = await listenTo(app);
      return { http, browser: agent(), users: (await load('users.js')).users };
    }

    it('signs a user in, shows the flash value once, and signs the user out', async () => {
      const { browser } = await start();
      await browser.get('/account').expect(302).expect('Location', '/login');
      const login = await browser.post('/login').type('form').send(AMY).expect(303).expect('Location', '/account');
      assert.match(login.headers['set-cookie'][0], /(?=.*httponly)(?=.*samesite=lax)/i);
      await browser.get('/account').expect(200, { email: AMY.email, notice: 'Welcome back.' });
      await browser.get('/account').expect(200, { email: AMY.email });
      await browser.post('/logout').expect(303);
      await browser.get('/account').expect(302);
    }).timeout(30_000);

    it('refuses a wrong password, and a login that another site posts', async () => {
      const { browser } = await start();
      await browser
        .post('/login')
        .type('form')
        .send({ ...AMY, password: 'guess' })
        .expect(401);
      await browser.post('/login').set('Origin', 'https://other.example').type('form').send(AMY).expect(403);
      await browser.get('/account').expect(302);
    });

    it('answers with an HttpError that the strategy fails with', async () => {
      const { browser, users } = await start();
      users.find = () => {
        throw new HttpError(429, 'Too many attempts.', { headers: { 'Retry-After': '60' } });
      };
      await browser.post('/login').type('form').send(AMY).expect(429).expect('Retry-After', '60');
    });

    it('signs out a user who has been deleted', async () => {
      const { http, users } = await start();
      const cookie = cookiesOf(await http.post('/login').type('form').send(AMY));
      await http.get('/account').set('Cookie', cookie).expect(200);
      users.shift();
      await http.get('/account').set('Cookie', cookie).expect(302);
    });
  },
  frameworkHosts,
);
