import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { redirect } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import compression from 'compression';
import compress from 'koa-compress';
import { cookieOf, gate, scripted, setCookieOf, watched } from '../session/support.js';
import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';

const LONG = 'x'.repeat(300_000);

/** Ways to send LONG with nothing but node:http. */
const RAW: Record<string, (res) => unknown> = {
  'end()': (res) => res.end(LONG),
  'writeHead() with a cookie of its own': (res) => res.writeHead(200, { 'set-cookie': 'theme=dark' }).end(LONG),
  'flushHeaders() and later writes': async (res) => {
    res.flushHeaders();
    await setTimeout(5);
    res.write(LONG);
    res.end();
  },
  'a pipe': (res) => Readable.from(LONG.match(/.{1000}/g)!).pipe(res),
};

onEveryHost(
  'router.attach()',
  (host) => {
    const isKoa = host.kind === 'koa';

    /** A native handler. It sends what the script gives as JSON, and leaves the sending to a script that gives nothing. */
    function native(script: (routing, res) => unknown) {
      if (!isKoa) {
        return (req, res, next) =>
          Promise.resolve(script(req.routing, res)).then((result) => result !== undefined && res.json(result), next);
      }
      return async (ctx) => {
        ctx.status = 200;
        const result = await script(ctx.routing, ctx.res);
        if (result === undefined) ctx.respond = false;
        else ctx.body = result;
      };
    }

    async function setUp(script, { first = (_app) => {}, wrapped = false } = {}) {
      const store = watched();
      const router = new host.Router({ session: { store }, secret: 's'.repeat(32) });
      const send = scripted(router);
      if (wrapped) router.get('/host', (isKoa ? fromKoa : fromExpress)(native(script)));
      const app = await serve(host, router, {
        before(hostApp) {
          first(hostApp);
          if (!wrapped) hostApp.use(router.attach());
        },
        after: (hostApp) => hostApp.use(native(script)),
      });
      const run = (action, cookie?) => send(app.http, action, cookie);
      const all = async (cookie) => (await run((session) => session.all(), cookie)).body.result;
      return { ...app, store, router, run, all };
    }

    it("gives the host's routes links and signature checks", async () => {
      const { router, http } = await setUp((routing) => ({
        link: routing.uri('aircraft', { id: 7 }),
        isSigned: routing.hasValidSignature(),
      }));
      router.get('/aircraft/{id}', { name: 'aircraft' }, () => 'Aircraft');
      router.post('/host', { name: 'host' }, () => 'Posted');
      const signed = router.signedUri('host', { user: 1 });
      await http.get(signed).expect({ link: '/aircraft/7', isSigned: true });
      await http.get(signed.replace('user=1', 'user=2')).expect({ link: '/aircraft/7', isSigned: false });
    });

    it("lets a route of the host's and one of ours read each other's values and flash values", async () => {
      const { router, http, all } = await setUp(async (routing) => {
        const session = await routing.session();
        const found = session.all();
        session.set('host', true);
        session.flash('reply', 'Seen.');
        return found;
      });
      router.post('/save', async (request) => {
        (await request.session()).set('ours', true);
        return redirect('/host').flash('notice', 'Saved.');
      });
      const cookie = cookieOf(await http.post('/save'));
      await http
        .get('/host')
        .set({ cookie })
        .expect({ ours: true, notice: 'Saved.' })
        .expect('cache-control', 'private');
      assert.deepEqual(await all(cookie), { ours: true, host: true, reply: 'Seen.' });
      assert.deepEqual(await all(cookie), { ours: true, host: true });
    });

    it('touches no session for a route that opens none', async () => {
      const { http, store } = await setUp(() => ({}));
      const response = await http
        .get('/host')
        .set('cookie', `bothways_session=${'A'.repeat(43)}`)
        .expect(200);
      assert.deepEqual([setCookieOf(response), store.calls], [undefined, []]);
    });

    it("shares one session, and one write, between the host's middleware and the routers behind it", async () => {
      const store = watched();
      const [first, second] = [new host.Router({ session: { store } }), new host.Router({ session: { store } })];
      const run = scripted(second);
      const mark = (routing) => routing.session().then((session) => session.set('host', true));
      const { http } = await serve(host, second, {
        before(app) {
          app.use(first.attach());
          app.use(
            isKoa ? (ctx, next) => mark(ctx.routing).then(next) : (req, _res, next) => mark(req.routing).then(next),
          );
        },
      });
      const response = await run(http, (session) => [session.set('ours', true), session.all()][1]);
      assert.deepEqual(response.body.result, { host: true, ours: true });
      assert.deepEqual([response.headers['set-cookie'].length, store.calls], [1, ['swap']]);
    });

    it("saves the session when the host's route throws", async () => {
      const { http, all } = await setUp(async (routing) => {
        (await routing.session()).set('tries', 1);
        throw new Error('Broken');
      });
      assert.deepEqual(await all(cookieOf(await http.get('/host').expect(500))), { tries: 1 });
    });

    it('gives 503 if the session cannot be read', async () => {
      const { http, store } = await setUp(async (routing) => (await routing.session()).all());
      store.read = () => Promise.reject(new Error('down'));
      await http
        .get('/host')
        .set('cookie', `bothways_session=${'A'.repeat(43)}`)
        .expect(503);
    });

    for (const wrapped of [false, true]) {
      describe(wrapped ? 'in a wrapped handler' : "in a route of the host's", () => {
        const sending = (send) => async (routing, res) => {
          (await routing.session()).set('user', 'amy');
          void send(res);
        };

        for (const [name, send] of Object.entries(RAW)) {
          it(`saves the session before ${name}`, async () => {
            const { http, all, store, errors } = await setUp(sending(send), { wrapped });
            store.beforeWrite = () => setTimeout(20);
            const response = await http.get('/host').buffer().expect(200);
            assert.deepEqual(store.calls, ['swap']);
            assert.equal((response.text ?? response.body).length, LONG.length);
            assert.equal(setCookieOf(response, 'theme'), name.includes('cookie') ? 'theme=dark' : undefined);
            assert.deepEqual([await all(cookieOf(response)), errors], [{ user: 'amy' }, []]);
          });

          it(`gives 503 in place of ${name} if the session cannot be saved`, async () => {
            const { http, store } = await setUp(sending(send), { wrapped });
            store.beforeWrite = () => setTimeout(20).then(() => Promise.reject(new Error('down')));
            const response = await http.get('/host').expect(503);
            assert.deepEqual([response.body.code, setCookieOf(response)], ['E_SESSION_UNAVAILABLE', undefined]);
          });
        }

        it('works behind compression', async () => {
          const script = async (routing) => [(await routing.session()).set('user', 'amy'), LONG];
          const first = (app) => app.use(isKoa ? compress() : compression());
          const { http, all, store } = await setUp(script, { wrapped, first });
          const response = await http.get('/host').expect('content-encoding', 'gzip').expect([null, LONG]);
          assert.deepEqual(await all(cookieOf(response)), { user: 'amy' });
          store.beforeWrite = () => Promise.reject(new Error('down'));
          assert.equal((await http.get('/host').expect(503)).body.code, 'E_SESSION_UNAVAILABLE');
        });

        it('saves a change at once while the response is streaming', async () => {
          const [written, finish] = [gate(), gate()];
          const { http, run, all, store } = await setUp(
            async (routing, res) => {
              const session = await routing.session();
              res.write('Started', () => {
                store.beforeWrite = written.open;
                session.set('progress', 50);
              });
              void finish.pass().then(() => res.end());
            },
            { wrapped },
          );
          const cookie = cookieOf(await run((session) => session.set('user', 'amy')));
          const streaming = http.get('/host').set({ cookie }).then();
          await written.pass();
          assert.deepEqual(await all(cookie), { user: 'amy', progress: 50 });
          finish.open();
          await streaming;
        });

        it('saves a change that is made after the client has hung up', async () => {
          const [arrived, written] = [gate(), gate()];
          const { http, run, all, store } = await setUp(
            async (routing, res) => {
              const session = await routing.session();
              arrived.open();
              await once(res, 'close');
              store.beforeWrite = written.open;
              session.set('paid', true);
              return {};
            },
            { wrapped },
          );
          const cookie = cookieOf(await run((session) => session.set('user', 'amy')));
          const request = http.get('/host').set({ cookie });
          request.end(() => {});
          await arrived.pass();
          request.abort();
          await written.pass();
          assert.deepEqual(await all(cookie), { user: 'amy', paid: true });
        });
      });
    }
  },
  frameworkHosts,
);
