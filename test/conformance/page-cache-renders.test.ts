import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { respond } from 'bothways';
import { onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';

/** A store as a user would write it, with the four methods of the contract and nothing else. */
function ownStore() {
  const entries = new Map();
  return {
    get: async (key) => entries.get(key)?.value,
    set: async (key, value, { tags }) => void entries.set(key, { value, tags }),
    async flushTag(tag) {
      for (const [key, { tags }] of entries) if (tags.includes(tag)) entries.delete(key);
    },
    clear: async () => entries.clear(),
  };
}

/** Stops the first caller of `pass` until the test opens it. */
function gate() {
  const [reached, opened] = [signal(), signal()];
  let isUsed = false;
  const pass = async () => {
    if (isUsed) return;
    isUsed = true;
    reached.resolve();
    await opened.promise;
  };
  return { pass, reached: reached.promise, open: () => opened.resolve() };
}

const textOf = (url) => fetch(url).then((response) => response.text());

onEveryHost('a page that is being rendered', (host) => {
  const clears = {
    'clears its path': (router) => router.clearCache({ path: '/post/7' }),
    'clears its version': (router) => router.clearCache({ version: '1.0' }),
    'clears all pages': (router) => router.clearCache(),
    'empties the store': (_router, store) => store.clear(),
    'clears a store that is full': (router, store) => {
      const { set } = store;
      store.set = () => Promise.reject(new Error('Full'));
      return router.clearCache().finally(() => (store.set = set));
    },
  };
  for (const [action, clear] of Object.entries(clears)) {
    it(`is not stored if another server ${action}, at any point on the way`, async () => {
      for (const point of ['binding', 'handler', 'processor', 'write']) {
        const [store, { pass, reached, open }] = [ownStore(), gate()];
        const stopAt = (here) => (here === point ? pass() : undefined);
        const slowStore = {
          ...store,
          set: async (key, value, options) => {
            if (value.includes('Old')) await stopAt('write');
            await store.set(key, value, options);
          },
        };
        let post = 'Old';
        class Posts {
          beforeRoute() {}
          async show(request) {
            await stopAt('handler');
            return request.params.post;
          }
        }
        const bind = { post: () => Promise.resolve(post).finally(() => stopAt('binding')) };
        const [a, b] = [slowStore, store].map((one) => new host.Router({ cache: { store: one, version: '1.0' } }));
        for (const router of [a!, b!]) {
          router.get('/post/{post}', { cache: '10m', bind }, [Posts, 'show']);
          router.process(() => stopAt('processor'));
        }
        const [servedA, servedB] = [await serve(host, a), await serve(host, b)];

        const first = textOf(`${servedA.url}/post/7`);
        await reached;
        post = 'New';
        await clear(b, store);
        open();
        assert.equal(await first, 'Old');
        await a!.drain();
        await servedB.http.get('/post/7').expect('New');
        post = 'Newer, but not cleared';
        await servedA.http.get('/post/7').expect('New');
      }
    });
  }

  /** Serves a page whose first render waits at the gate. `arrival()` resolves at the next request's lookup. */
  async function slowAtFirst(prepare = (_router): object | void => {}) {
    const [router, first] = [new host.Router(), gate()];
    let [renders, arrived] = [0, signal()];
    const options = prepare(router) ?? {};
    const key = () => arrived.resolve();
    router.get('/', { cache: { ttl: '10m', key } }, async () => {
      const page = `Render ${++renders}`;
      await first.pass();
      return page;
    });
    const arrival = () => (arrived = signal()).promise;
    return { ...(await serve(host, router, options)), router, first, arrival };
  }

  it('is not waited for by a request that comes after a clear', async () => {
    const { url, router, first } = await slowAtFirst();
    const old = textOf(url);
    await first.reached;
    await router.clearCache();
    assert.equal(await textOf(url), 'Render 2');
    first.open();
    assert.deepEqual([await old, await textOf(url)], ['Render 1', 'Render 2']);
  });

  const timeouts = {
    'our middleware': (router, expired) =>
      void router.use((request, next) =>
        request.header('x-hurry') ? Promise.race([next(), expired.then(() => respond(503, 'Late'))]) : next(),
      ),
    "the host's middleware": (_router, expired) => ({
      before: (app) =>
        app.use(
          host.kind === 'koa'
            ? (ctx, next) =>
                ctx.get('x-hurry') ? Promise.race([next(), expired.then(() => (ctx.status = 503))]) : next()
            : (req, res, next) => (req.get('x-hurry') && expired.then(() => res.sendStatus(503)), next()),
        ),
    }),
  };
  for (const [owner, install] of Object.entries(timeouts).slice(0, host.kind === 'node' ? 1 : 2)) {
    it(`holds nobody up once ${owner} has timed it out, and is not stored`, async () => {
      const expired = signal();
      const { url, first } = await slowAtFirst((router) => install(router, expired.promise));
      const hurried = fetch(url, { headers: { 'x-hurry': '1' } });
      await first.reached;
      expired.resolve();
      assert.equal((await hurried).status, 503);
      assert.equal(await textOf(url), 'Render 2');
      first.open();
      assert.equal(await textOf(url), 'Render 2');
    });
  }

  it('is taken over by one of the waiting requests when its client leaves', async () => {
    const { url, first, arrival } = await slowAtFirst();
    const leaving = get(url).on('error', () => {});
    await first.reached;
    const waiting: Promise<string>[] = [];
    while (waiting.length < 3) {
      const arrived = arrival();
      waiting.push(textOf(url));
      await arrived;
    }
    leaving.destroy();
    assert.deepEqual(await Promise.all(waiting), Array(3).fill('Render 2'));
    first.open();
  });

  it('is shared before a slow client has read it', async () => {
    const router = new host.Router();
    let renders = 0;
    router.get('/', { cache: '10m' }, () => (renders++, Buffer.alloc(12_000_000)));
    const { url } = await serve(host, router);
    const slow = get(url).on('error', () => {});
    await once(slow, 'response');
    assert.deepEqual([(await fetch(url, { method: 'HEAD' })).status, renders], [200, 1]);
    slow.destroy();
  });
});
