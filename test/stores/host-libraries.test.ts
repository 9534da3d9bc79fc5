import assert from 'node:assert/strict';
import { hostSessions } from 'bothways/stores';
import cookieSession from 'cookie-session';
import expressSession from 'express-session';
import koaSession7 from 'koa-session';
import koaSession63 from 'koa-session6';
import { z } from 'zod';
import { clock, MINUTE, scripted } from '../session/support.js';
import { expressHosts, koaHosts, onEveryHost, serve } from '../support/hosts.js';

function koaLibrary(version: string, koaSession, isInCookie: boolean) {
  return {
    title: `koa-session ${version} ${isInCookie ? 'in a cookie' : 'with a store'}`,
    hosts: koaHosts,
    isInCookie,
    canRegenerate: koaSession === koaSession7,
    install(app, sameSite?) {
      const texts = new Map<string, string>();
      const store = {
        get: async (key) => JSON.parse(texts.get(key) ?? 'null'),
        set: async (key, value) => void texts.set(key, JSON.stringify(value)),
        destroy: async (key) => void texts.delete(key),
      };
      app.keys = ['secret'];
      app.use(koaSession({ ...(sameSite && { sameSite }), ...(!isInCookie && { store }) }, app));
    },
  };
}

const libraries = [
  ...[true, false].flatMap((inCookie) => [
    koaLibrary('6.3', koaSession63, inCookie),
    koaLibrary('7', koaSession7, inCookie),
  ]),
  {
    title: 'express-session',
    hosts: expressHosts,
    isInCookie: false,
    canRegenerate: true,
    install: (app, sameSite?) =>
      app.use(expressSession({ secret: 'secret', resave: false, saveUninitialized: false, cookie: { sameSite } })),
  },
  {
    title: 'cookie-session',
    hosts: expressHosts,
    isInCookie: true,
    canRegenerate: true,
    install: (app, sameSite?) => app.use(cookieSession({ secret: 'secret', sameSite })),
  },
];

const GATEWAY = { 'sec-fetch-site': 'cross-site', origin: 'https://gateway.example' };
const longestCookie = ({ headers }) =>
  Math.max(0, ...(headers['set-cookie'] ?? []).map((line) => line.split(';')[0].length));
const fail = () => assert.fail('The handler broke.');

for (const library of libraries) {
  onEveryHost(
    `hostSessions() and the limits of ${library.title}`,
    (host) => {
      const isKoa = host.kind === 'koa';
      const holderOf = ({ native }) => (isKoa ? native : native.req);

      async function start({ sameSite = undefined as unknown, outer = undefined as unknown } = {}) {
        const router = new host.Router({
          session: { store: hostSessions() },
          csrf: { trustedOrigins: [GATEWAY.origin] },
        });
        const send = scripted(router);
        let ownScript;
        router.post('/form', { validate: z.object({ name: z.string().min(3, 'Too short.') }) }, () => 'Accepted');
        const app = await serve(host, router, {
          before(hostApp) {
            library.install(hostApp, sameSite);
            if (outer) hostApp.use(outer);
            hostApp.use(router.attach());
          },
          after: (hostApp) =>
            hostApp.use(
              isKoa
                ? async (ctx) => ownScript(await ctx.routing.session())
                : (req, _res, next) => req.routing.session().then(ownScript).catch(next),
            ),
        });
        const browser = app.agent();
        const run = (script) => send(browser, script);
        return {
          browser,
          run,
          /** Runs a script that throws, in a route of the host's own. */
          runInHost: (script) => ((ownScript = script), browser.get('/own')),
          fromGateway: (script) => send({ get: (path) => app.http.post(path).set(GATEWAY) }, script),
          logIn: () => run((session) => session.set('user', 'amy')).expect(200),
          all: async () => (await run((session) => session.all()).expect(200)).body.result,
          errors: app.errors,
        };
      }

      for (const where of ['run', 'runInHost']) {
        const place = where === 'run' ? 'our route' : "the host's route";

        it(`keeps a logout when ${place} then throws`, async () => {
          const site = await start();
          await site.logIn();
          await site[where]((session) => [session.destroy(), fail()]).expect(500);
          assert.deepEqual(await site.all(), {});
        });

        if (!library.canRegenerate) continue;

        it(`keeps a login when ${place} throws after regenerate()`, async () => {
          const site = await start();
          await site.logIn();
          await site[where]((session) => [session.regenerate(), session.set('role', 'admin'), fail()]).expect(500);
          assert.deepEqual(await site.all(), { user: 'amy', role: 'admin' });
        });
      }

      if (isKoa) {
        it("does not undo an outer middleware's logout on an error page", async () => {
          for (const throws of [true, false]) {
            const outer = async (ctx, next) => {
              await next();
              if (!ctx.query.ban) return;
              [ctx.session, ctx.status] = [null, 403];
              if (throws) ctx.throw(403);
            };
            const site = await start({ outer });
            await site
              .run((session) => session.set('user', 'amy'))
              .query({ ban: 1 })
              .expect(403);
            assert.deepEqual(await site.all(), {});
          }
        });
      }

      if (!library.canRegenerate) {
        it('refuses regenerate() by naming the version that has it, and saves no login under the old id', async () => {
          const site = await start();
          await site.run((session) => [session.set('theme', 'dark'), session.flash('notice', 'Hello.')]);
          await site.run((session) => [session.set('user', 'amy'), session.regenerate()]).expect(500);
          assert.equal(site.errors[0].code, 'E_SESSION_UNSUPPORTED');
          assert.match(site.errors[0].message, /regenerate\(\).*koa-session 6\.4/);
          assert.deepEqual(await site.all(), { theme: 'dark', notice: 'Hello.' });
        });
      }

      const canStartAgain = library.canRegenerate || library.isInCookie;
      const logouts = {
        'destroy()': (session) => session.destroy(),
        ...(library.title !== 'express-session' && { null: (_, request) => (holderOf(request).session = null) }),
      };
      for (const [name, logOut] of Object.entries(logouts)) {
        it(`logs out with ${name}, and ${canStartAgain ? 'keeps' : 'refuses'} a message after it`, async () => {
          const site = await start();
          await site.logIn();
          await site
            .run((session, request) => (logOut(session, request), session.flash('notice', 'Goodbye.')))
            .expect(canStartAgain ? 200 : 500);
          assert.deepEqual(await site.all(), canStartAgain ? { notice: 'Goodbye.' } : {});
        });
      }

      it("sets no cookie over the one that a gateway's POST left out, unless it logs in", async () => {
        const { fromGateway } = await start();
        const flash = (session) => [session.flash('notice', 'Paid.'), session.set('paid', true)];
        assert.equal(longestCookie(await fromGateway(flash).expect(200)), 0);
        const logIns = [
          (session, request) => [flash(session), (holderOf(request).session.user = 'amy')],
          ...(library.canRegenerate ? [(session) => [session.regenerate(), session.set('user', 'amy')]] : []),
        ];
        for (const logIn of logIns) assert.ok(longestCookie(await fromGateway(logIn).expect(200)) > 0);
        const anySite = await start({ sameSite: 'none' });
        assert.ok(longestCookie(await anySite.fromGateway(flash).expect(200)) > 0);
      });

      it('does not go through the whole session for each change', async () => {
        const { run } = await start();
        let reads = 0;
        await run((session, request) => {
          Object.defineProperty(holderOf(request).session, 'own', { get: () => ++reads, enumerable: true });
          for (let n = 0; n < 500; n++) session.set(`key${n}`, n);
          assert.equal(session.get('key7'), 7);
          for (let n = 0; n < 500; n++) session.remove(`key${n}`);
        }).expect(200);
        assert.ok(reads < 100, `${reads} reads`);
      });

      it('keeps a flash value under any key, and removes it once it has expired', async () => {
        const site = await start();
        await site.run((session) => ['__proto__', 'constructor'].map((key) => session.flash(key, key)));
        await site
          .run((session) => [session.get('__proto__'), session.get('constructor'), session.has('toString')])
          .expect({ result: ['__proto__', 'constructor', false] });
        await site.run((session) => session.flash('stale', 1));
        clock()(6 * MINUTE);
        await site.logIn();
        await site.run((_, request) => holderOf(request).session.bothways.flash).expect({});
      });

      if (!library.isInCookie) return;

      for (const story of ['y'.repeat(4000), '"é\n'.repeat(400), 'y'.repeat(2200)]) {
        it(`fits a refused form of ${story.length} characters into the cookie`, async () => {
          const site = await start();
          await site.logIn();
          const refused = await site.browser.post('/form').accept('html').type('form').send({ name: 'x', story });
          assert.equal(refused.status, 302);
          assert.ok(longestCookie(refused) <= 4096);
          await site
            .run((session) => [session.get('user'), session.errors('name'), session.old('name')])
            .expect({ result: ['amy', ['Too short.'], 'x'] });
        });
      }

      it('leaves out the URL for back() if the cookie has no room for it', async () => {
        const site = await start();
        const response = await site
          .run((session) => session.set('cart', 'c'.repeat(2000)))
          .query({ q: 'q'.repeat(1900) })
          .expect(200);
        assert.ok(longestCookie(response) <= 4096);
        assert.equal((await site.all()).cart.length, 2000);
      });

      it('refuses a value that browsers would drop with the cookie, and keeps the session as it was', async () => {
        const site = await start();
        await site.logIn();
        const response = await site.run((session) => session.set('cart', 'c'.repeat(3100))).expect(500);
        assert.ok(longestCookie(response) <= 4096);
        assert.equal(site.errors[0].code, 'E_SESSION_TOO_LARGE');
        assert.deepEqual(await site.all(), { user: 'amy' });
      });
    },
    library.hosts,
  );
}
