import assert from 'node:assert/strict';
import { ok } from 'bothways';
import { onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';

onEveryHost('a page in whose place the client gets another 200', (host) => {
  const isAnn = (request) => request.header('x-user') === 'ann';
  const pageOf = (request) => `For ${request.header('x-user')}`;
  const marking = (name, value) => async (_request, next) => (await next()).header(name, value);

  /** Ann gets the substitute. Bob must not get the page that was rendered for her. */
  async function assertNotShared(router, options = {}, afterAnn = () => {}) {
    const { http } = await serve(host, router, options);
    await http.get('/').set('x-user', 'ann').expect(200, 'Substitute');
    afterAnn();
    await router.drain();
    await http.get('/').set('x-user', 'bob').expect(200, 'For bob');
  }

  const timeouts = {
    'our middleware': (router, expired) =>
      void router.use((request, next) =>
        isAnn(request) ? Promise.race([next(), expired.then(() => 'Substitute')]) : next(),
      ),
    "the host's middleware": (_router, expired) => ({
      before: (app) =>
        app.use(
          host.kind === 'koa'
            ? (ctx, next) =>
                ctx.get('x-user') === 'ann'
                  ? Promise.race([next(), expired.then(() => (ctx.body = 'Substitute'))])
                  : next()
            : (req, res, next) => (req.get('x-user') === 'ann' && expired.then(() => res.send('Substitute')), next()),
        ),
    }),
  };
  for (const [owner, install] of Object.entries(timeouts).slice(0, host.kind === 'node' ? 1 : 2)) {
    it(`is not stored if ${owner} gave up on it before it was marked private`, async () => {
      const [router, expired, answered] = [new host.Router(), signal(), signal()];
      const options = install(router, expired.promise);
      const slowlyPrivate = async (_request, next) => {
        const response = await next();
        expired.resolve();
        await answered.promise;
        return response.header('cache-control', 'private');
      };
      router.get('/', { cache: '10m' }, slowlyPrivate, pageOf);
      await assertNotShared(router, options, () => answered.resolve());
    });
  }

  it('is not stored if middleware caught a failure on its way out', async () => {
    const router = new host.Router().use((_request, next) => next().catch(() => 'Substitute'));
    const failing = async (request, next) => {
      const response = await next();
      if (isAnn(request)) throw new Error('The audit log is down');
      return response.header('cache-control', 'private');
    };
    router.get('/', { cache: '10m' }, failing, pageOf);
    await assertNotShared(router);
  });

  const replacers = {
    middleware: (router) =>
      router.use(async (request, next) => {
        const response = await next();
        return isAnn(request) ? 'Substitute' : response;
      }),
    'a processor': (router) => router.process((response, request) => (isAnn(request) ? ok('Substitute') : response)),
  };
  for (const [replacer, install] of Object.entries(replacers)) {
    it(`stays private, or varying, if ${replacer} replaced it after it was marked`, async () => {
      for (const mark of [marking('cache-control', 'private'), marking('vary', 'X-User')]) {
        const router = new host.Router();
        install(router);
        router.get('/', { cache: '10m' }, mark, pageOf);
        await assertNotShared(router);
      }
    });
  }

  it('is stored if middleware only builds a new response around it', async () => {
    let renders = 0;
    const router = new host.Router().use(async (_request, next) => `<main>${String((await next()).body)}</main>`);
    router.get('/', { cache: '10m' }, () => `Render ${++renders}`);
    const { http } = await serve(host, router);
    await http.get('/');
    await router.drain();
    assert.equal((await http.get('/')).text, '<main>Render 1</main>');
  });
});
