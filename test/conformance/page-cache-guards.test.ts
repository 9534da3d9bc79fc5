import assert from 'node:assert/strict';
import { HttpError, ok, Router } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fatFree } from 'bothways/fat-free';
import { flow } from 'bothways/flow';
import { fromKoa } from 'bothways/koa';
import { memoryCache } from 'bothways/stores';
import mount from 'koa-mount';
import { frameworkHosts, listen, onEveryHost, serve } from '../support/hosts.js';

const cache = '10m';

function requireMember(request) {
  if (!request.header('x-member')) throw new HttpError(403);
}

onEveryHost('the guards of a cached page', (host) => {
  /** Returns a function that starts one more deployment on the same store. */
  function deployments() {
    const store = memoryCache();
    return async (declare, version?: string) => {
      const router = new host.Router({ cache: { store, version } });
      await declare(router);
      return (await serve(host, router)).http;
    };
  }

  class Open {
    get() {
      return 'Report';
    }
  }
  class WithMethod extends Open {
    beforeRoute(request) {
      requireMember(request);
    }
  }
  class WithField extends Open {
    beforeRoute = requireMember;
  }
  class WithStatic extends Open {
    static beforeRoute = requireMember;
  }
  const ways = {
    'a method reference': (Page) => (router) => router.get('/report', { cache }, [Page, 'get']),
    map: (Page) => (router) => router.group({ cache }, (group) => group.map('/report', Page)),
    'a Fat-Free handler': (Page) => (router) =>
      fatFree(router, { classes: { Page } }).route('GET /report', 'Page->get', cache),
    'a Fat-Free handler that the URL picks': (Page) => (router) =>
      fatFree(router, { classes: { report: Page } }).route('GET /@page', '@page->get', cache),
  };

  for (const [way, declaring] of Object.entries(ways)) {
    it(`include a beforeRoute that a later deployment adds to ${way}`, async () => {
      const deploy = deployments();
      await (await deploy(declaring(Open), '1.0')).get('/report').expect('Report');
      for (const Guarded of [WithMethod, WithField, WithStatic]) {
        const http = await deploy(declaring(Guarded), '1.0');
        for (const path of ['/report', ...(way.includes('URL') ? [] : ['/1.0/report'])]) {
          await http.get(path).expect(403);
          await http.get(path).set('X-Member', '1').expect(200, 'Report');
          await http.get(path).expect(403);
        }
      }
    });
  }

  it('include those of a controller that has replaced a function', async () => {
    const deploy = deployments();
    await (await deploy((router) => router.get('/report', { cache }, () => 'Old'))).get('/report').expect('Old');
    await (await deploy(ways['a method reference'](WithField))).get('/report').expect(403);
  });

  it('include the constructor of a Fat-Free controller', async () => {
    let isOpen = true;
    class Page extends Open {
      constructor() {
        super();
        if (!isOpen) throw new HttpError(403);
      }
    }
    const http = await deployments()(ways['a Fat-Free handler'](Page));
    await http.get('/report').expect('Report');
    await http.get('/report').expect('Report');
    isOpen = false;
    await http.get('/report').expect(403);
  });

  it('do not cost a controller without any its bindings on a hit', async () => {
    let lookups = 0;
    const bind = { id: () => ++lookups };
    const http = await deployments()((router) => router.get('/{id}', { cache, bind }, [Open, 'get']));
    for (let visit = 0; visit < 3; visit++) await http.get('/7').expect('Report');
    assert.equal(lookups, 1);
  });

  it('leave afterRoute to run once for each response', async () => {
    let renders = 0;
    class Framed {
      get() {
        return `Report ${++renders}`;
      }
      afterRoute(request, response) {
        return ok(`[${response.body}] for ${request.header('x-member')}`);
      }
    }
    class Guarded extends Framed {
      beforeRoute = requireMember;
    }
    const [framed, guarded] = [Framed, Guarded].map(ways['a method reference']);
    const visit = (http, member) => http.get('/report').set('X-Member', member);

    const deploy = deployments();
    const http = await deploy(guarded);
    await visit(http, 'ann').expect('[Report 1] for ann');
    await visit(http, 'bob').expect('[Report 1] for bob');
    await visit(await deploy(framed), 'eve').expect('[Report 2] for eve');
    await visit(http, 'eve').expect('[Report 2] for eve');
  });

  it("keep one Flow action's page from another that now has its pattern", async () => {
    class SiteController {
      salariesAction() {
        return 'Salaries';
      }
      newsAction() {
        return 'News';
      }
    }
    const leadingTo = (action) => async (router) => {
      const site = new Router();
      const defaults = { '@package': 'My.Demo', '@controller': 'Site', '@action': action };
      await flow(site, { routes: [{ uriPattern: 'page', defaults }], controllers: [SiteController] });
      router.group({ cache }, (group) => group.mount('/', site));
    };
    const deploy = deployments();
    await (await deploy(leadingTo('salaries'))).get('/page').expect('Salaries');
    await (await deploy(leadingTo('news'))).get('/page').expect('News');
  });

  it("keep one route's page from another route that now answers its URL", async () => {
    const deploy = deployments();
    const old = await deploy((router) => router.get('/salaries', { cache }, () => 'Salaries'), '1.0');
    await old.get('/salaries').expect('Salaries');
    const pages = (router) => router.get('/{page}', { cache }, (request) => `Public ${request.params.page}`);
    await (await deploy(pages, '1.1')).get('/1.0/salaries').expect(404);
    await (await deploy(pages, '1.0')).get('/salaries').expect('Public salaries');
  });
});

onEveryHost(
  'a wrapped guard on a versioned path',
  (host) => {
    const isKoa = host.kind === 'koa';
    const urlsOf = isKoa
      ? (ctx) => [ctx.path, ctx.url, ctx.req.url, ctx.originalUrl, ctx.request.originalUrl, ctx.href, ctx.URL.href]
      : (req) => [req.path, req.url, req.baseUrl, req.originalUrl];
    const wrap = (look) =>
      isKoa ? fromKoa((ctx, next) => (look(ctx), next())) : fromExpress((req, _res, next) => (look(req), next()));

    it('refuses what it refuses on the plain path', async () => {
      const router = new host.Router({ cache: { version: '1.0' } });
      router.use(
        wrap(({ path, headers }) => {
          if (path.startsWith('/admin') && !headers['x-member']) throw new HttpError(403);
        }),
      );
      router.get('/admin/report', { cache }, () => 'Report');
      const { http } = await serve(host, router);
      await http.get('/admin/report').set('X-Member', '1').expect('Report');
      await http.get('/1.0/admin/report').expect(403);
      await http.head('/1.0/admin/report').expect(403);
      await http.get('/1.0/admin/report').set('X-Member', '1').expect('Report');
    });

    for (const prefix of ['', '/site']) {
      it(`sees the page's own URL at "${prefix}/", while the host's logger sees the real one`, async () => {
        const seen: string[][] = [];
        const logged: string[] = [];
        const router = new host.Router({ cache: { version: '1.0' } }).use(wrap((native) => seen.push(urlsOf(native))));
        router.get('/report', { cache }, () => 'Report');
        const app = isKoa ? new host.framework() : host.framework();
        if (isKoa) {
          app.use((ctx, next) => (urlsOf(ctx), next().then(() => logged.push(ctx.originalUrl, ctx.url))));
          app.use(mount(prefix || '/', router.middleware()));
        } else {
          app.use((req, res, next) => (res.on('finish', () => logged.push(req.originalUrl, req.url)), next()));
          app.use(prefix || '/', router.middleware());
        }
        const { http } = await listen(isKoa ? app.callback() : app);
        await http.get(`${prefix}/report?a=1`).expect('Report');
        await http.get(`${prefix}/1.0/report?a=1`).expect('Report');
        assert.deepEqual(seen[1], seen[0]);
        assert.deepEqual(logged.slice(2), Array(2).fill(`${prefix}/1.0/report?a=1`));
      });
    }

    if (!isKoa) {
      it("does not hand the page's own URL to the host's later routes", async () => {
        const router = new host.Router({ cache: { version: '1.0' } });
        router.get(
          '/report',
          { cache },
          fromExpress((_req, _res, next) => next('route')),
          () => 'Ours',
        );
        const after = (app) => app.use(router.fallback!()).get('/report', (_req, res) => res.send('Theirs'));
        await (await serve(host, router, { after })).http.get('/1.0/report').expect(404);
      });
    }
  },
  frameworkHosts,
);
