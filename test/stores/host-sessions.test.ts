import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { redirect } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { hostSessions } from 'bothways/stores';
import cookieSession from 'cookie-session';
import expressSession from 'express-session';
import koaSession from 'koa-session';
import { z } from 'zod';
import { cookieOf, gate, scripted, setCookieOf } from '../session/support.js';
import { expressHosts, type Host, koaHosts, onEveryHost, serve } from '../support/hosts.js';

interface Library {
  title: string;
  hosts: Host[];
  cookie: string;
  hasStore: boolean;
  /** `beforeWrite` can hold up or fail a write to the library's store. */
  install(app, beforeWrite: () => Promise<unknown>): void;
}

const libraries: Library[] = [
  ...[false, true].map((hasStore) => ({
    title: hasStore ? 'koa-session with a store' : 'koa-session in a cookie',
    hosts: koaHosts,
    cookie: 'koa.sess',
    hasStore,
    install(app, beforeWrite) {
      const texts = new Map<string, string>();
      const store = {
        get: async (key) => JSON.parse(texts.get(key) ?? 'null'),
        set: (key, value) => beforeWrite().then(() => void texts.set(key, JSON.stringify(value))),
        destroy: async (key) => void texts.delete(key),
      };
      app.keys = ['secret'];
      app.use(koaSession(hasStore ? { store, signed: false } : {}, app));
    },
  })),
  {
    title: 'cookie-session',
    hosts: expressHosts,
    cookie: 'session',
    hasStore: false,
    install: (app) => app.use(cookieSession({ secret: 'secret' })),
  },
  {
    title: 'express-session',
    hosts: expressHosts,
    cookie: 'connect.sid',
    hasStore: true,
    install(app, beforeWrite) {
      const store = new expressSession.MemoryStore();
      const set = store.set.bind(store);
      store.set = (id, session, done) => beforeWrite().then(() => set(id, session, done), done);
      app.use(expressSession({ store, secret: 'secret', resave: false, saveUninitialized: false }));
    },
  },
];

for (const library of libraries) {
  onEveryHost(
    `hostSessions() on ${library.title}`,
    (host) => {
      const isKoa = host.kind === 'koa';
      let app: Awaited<ReturnType<typeof serve>>;
      let router;
      let browser;
      let run;
      let send;
      let beforeWrite: () => Promise<unknown>;

      /** The app's own routes. */
      async function own(path: string, holder) {
        if (path === '/login') holder.session.user = 'amy';
        if (path === '/notice') return { notice: (await holder.routing.session()).get('notice') };
        if (path === '/flash') (await holder.routing.session()).flash('notice', 'From the host.');
        return { user: holder.session.user, theme: holder.session.theme };
      }

      beforeEach(async () => {
        beforeWrite = async () => {};
        router = new host.Router({ session: { store: hostSessions() } });
        send = scripted(router);
        app = await serve(host, router, {
          before(hostApp) {
            library.install(hostApp, () => beforeWrite());
            hostApp.use(router.attach());
          },
          after: (hostApp) =>
            hostApp.use(
              isKoa
                ? async (ctx) => (ctx.body = await own(ctx.path, ctx))
                : async (req, res) => res.json(await own(req.path, req)),
            ),
        });
        browser = app.agent();
        run = (script) => send(browser, script);
      });

      it("keeps the app's logins, and shares values both ways", async () => {
        await browser.get('/login');
        const response = await run((session) => [session.set('theme', 'dark'), session.csrfToken(), session.all()][2]);
        assert.deepEqual([response.body.result, setCookieOf(response)], [{ user: 'amy', theme: 'dark' }, undefined]);
        await browser.get('/me').expect({ user: 'amy', theme: 'dark' });
        await run((session) => session.remove('user'));
        await browser.get('/me').expect({ theme: 'dark' });
      });

      it('sets no cookie for an empty session', async () => {
        const response = await run((session) => [session.id, session.all(), session.remove('user')]).expect(200);
        assert.equal(response.headers['set-cookie'], undefined);
      });

      it('shows a flash value once, either way, though writes are slow', async () => {
        beforeWrite = () => setTimeout(30);
        router.post('/save', () => redirect('/notice').flash('notice', 'Saved.'));
        await browser.post('/save').redirects(1).expect({ notice: 'Saved.' });
        await browser.get('/notice').expect({});
        await browser.get('/flash');
        await run(() => {}).set('sec-fetch-dest', 'image');
        await run((session) => session.all()).expect({ result: { notice: 'From the host.' } });
        await run((session) => session.all()).expect({ result: {} });
        assert.deepEqual(app.errors, []);
      });

      it('takes the token of a form, and brings it back with its errors and old input', async () => {
        router.post('/form', { validate: z.object({ name: z.string().min(3, 'Too short.') }) }, () => 'Accepted');
        const token = (await run((session) => session.csrfToken())).body.result;
        const post = (_csrf) =>
          browser
            .post('/form')
            .set({ accept: 'text/html', 'sec-fetch-site': 'same-site' })
            .type('form')
            .send({ _csrf, name: 'x' });
        await post('wrong').expect(403);
        await post(token).expect('location', '/run');
        await run((session) => [session.errors('name'), session.old('name')]).expect({ result: [['Too short.'], 'x'] });
      });

      it('regenerates, with the values kept and a new token', async () => {
        const old = cookieOf(await browser.get('/login'), library.cookie);
        const before = (await run((session) => session.csrfToken())).body;
        const after = await run(
          (session) => [session.regenerate(), session.set('theme', 'dark'), session.csrfToken()][2],
        );
        assert.notDeepEqual(after.body, before);
        await run((session) => session.csrfToken()).expect(after.body);
        await browser.get('/me').expect({ user: 'amy', theme: 'dark' });
        if (library.hasStore) await app.http.get('/me').set('cookie', old).expect({});
      });

      for (const notice of [undefined, 'Goodbye.']) {
        it(`destroys the login${notice ? ', and flashes afterwards' : ''}`, async () => {
          const old = cookieOf(await browser.get('/login'), library.cookie);
          await run((session) => [session.destroy(), session.flash('notice', notice)]).expect(200);
          await run((session) => session.all()).expect({ result: notice ? { notice } : {} });
          if (library.hasStore) await app.http.get('/me').set('cookie', old).expect({});
          assert.deepEqual(app.errors, []);
        });
      }

      it('saves for a wrapped handler that sends the response itself', async () => {
        const respond = async (routing, res) => {
          (await routing.session()).set('theme', 'dark');
          res.writeHead(200).end('Sent');
        };
        const handler = isKoa
          ? fromKoa((ctx) => respond(Object.assign(ctx, { respond: false }).routing, ctx.res))
          : fromExpress((req, res) => respond(req.routing, res));
        router.get('/raw', handler);
        await browser.get('/raw').expect('Sent');
        await browser.get('/me').expect({ theme: 'dark' });
        assert.deepEqual(app.errors, []);
      });

      it('refuses the keys that the library uses itself', async () => {
        const ofExpress = library.hasStore ? ['save', 'cookie', 'id'] : ['isNew', '_ctx'];
        const keys = ['__proto__', 'bothways', ...(isKoa ? ['save', '_hidden', 'maxAge'] : ofExpress)];
        for (const key of keys) await run((session) => session.set(key, 1)).expect(500);
        assert.deepEqual(
          app.errors.map(({ code }) => code),
          keys.map(() => 'E_SESSION_KEY'),
        );
      });

      if (!isKoa && library.hasStore) {
        for (const method of ['get', 'flash', 'regenerate']) {
          it(`lets no slow request that calls ${method}() undo a logout`, async () => {
            const cookie = cookieOf(await browser.get('/login'), library.cookie);
            const { pass, reached, open } = gate();
            const slow = run((session) => pass().then(() => session[method]('notice', 'Late.'))).then();
            await reached;
            await run((session) => session.destroy());
            open();
            const { status, headers } = await slow;
            assert.deepEqual([status, headers['set-cookie']], [200, undefined]);
            await app.http.get('/me').set({ cookie }).expect({});
          });
        }
      }

      if (library.hasStore) {
        it('gives 503 if the store refuses the write', async () => {
          beforeWrite = () => Promise.reject(new Error('down'));
          await run((session) => session.set('theme', 'dark')).expect(503);
        });

        if (host === library.hosts.at(-1)) {
          it('gives 503 if the store never answers', async () => {
            beforeWrite = () => new Promise(() => {});
            await run((session) => session.set('theme', 'dark')).expect(503);
          }).timeout(15_000);
        }

        it('only reports it if all that is lost is the URL for back()', async () => {
          await browser.get('/login');
          beforeWrite = () => Promise.reject(new Error('down'));
          await run((session) => session.get('user')).expect(200, { result: 'amy' });
          assert.deepEqual(
            app.errors.map(({ code }) => code),
            ['E_SESSION_STORE'],
          );
        });

        it("gives 503 if a change by the app's own code is lost with it", async () => {
          await browser.get('/login');
          beforeWrite = () => Promise.reject(new Error('down'));
          await run((_, { native }) => ((isKoa ? native : native.req).session.theme = 'dark')).expect(503);
        });
      } else {
        it('leaves out old input that would make the cookie too large', async () => {
          router.post('/form', { validate: z.object({ name: z.string().min(3, 'Too short.') }) }, () => 'Accepted');
          const fields = { name: 'x', story: 'y'.repeat(5000), notes: 'z'.repeat(2000), more: 'z'.repeat(2000) };
          const refused = await browser.post('/form').accept('html').type('form').send(fields).expect(302);
          assert.ok(setCookieOf(refused, library.cookie)!.length <= 4096);
          await run((session) => [session.errors('name'), session.old('name')]).expect({
            result: [['Too short.'], 'x'],
          });
        });
      }

      if (isKoa) {
        it('saves what outer middleware changes after the router has saved', async () => {
          const outer = await serve(host, router, {
            before(hostApp) {
              library.install(hostApp, async () => {});
              hostApp.use((ctx, next) => next().then(() => (ctx.session.user = 'amy')));
            },
          });
          const visitor = outer.agent();
          await send(visitor, (session) => session.set('theme', 'dark'));
          await send(visitor, (session) => session.all()).expect({ result: { theme: 'dark', user: 'amy' } });
        });
      }
    },
    library.hosts,
  );
}

onEveryHost('hostSessions() without a session library', (host) => {
  it('says what to add', async () => {
    const router = new host.Router({ session: { store: hostSessions() } });
    const run = scripted(router);
    const { http, errors } = await serve(host, router);
    await run(http, () => {}).expect(500);
    assert.match(errors[0].message, /Add koa-session or express-session/);
  });
});
