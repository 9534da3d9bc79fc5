import assert from 'node:assert/strict';
import { html } from 'bothways';
import { useChromium } from '../support/browser.js';
import { afterTest, frameworkHosts, listen, onEveryHost, serve } from '../support/hosts.js';
import { FILES, listenTo, recipesOn } from './page.js';

/** Another origin, which serves one page and the recipe's script. */
const siteWith = (markup = '') =>
  listen((req, res) => {
    const isScript = req.url === '/front-end.js';
    res.setHeader('Content-Type', isScript ? 'text/javascript' : 'text/html');
    res.end(isScript ? FILES['front-end.js'] : markup);
  });

describe('the recipes that involve a browser', function () {
  this.timeout(60_000);
  const chromium = useChromium();

  async function newPage() {
    const page = await chromium().newPage();
    afterTest(() => page.close());
    return page;
  }

  onEveryHost(
    'with Chromium',
    (host) => {
      it('send security headers, with which a form still tells its origin and its page', async () => {
        const { app } = await (await recipesOn(host)).load(`headers-${host.kind}.ts`);
        const router = new host.Router();
        router.get('/form', () => html`<form method="post" action="/save"><button>Save</button></form>`);
        router.post('/save', ({ headers }) => `${headers.origin} ${headers.referer}`);
        router.get('/broken', () => Promise.reject(new Error('broken')));
        router.onError('/broken', () => 'Sorry');
        const { http, url } = await listenTo(app.use(router.middleware()));
        for (const [path, status] of Object.entries({ '/form': 200, '/save': 405, '/broken': 500 })) {
          await http
            .get(path)
            .expect(status)
            .expect('Content-Security-Policy', /default-src 'self'/);
        }

        const page = await newPage();
        await page.goto(`${url}/form`);
        await Promise.all([page.waitForURL('**/save'), page.click('button')]);
        assert.equal(await page.innerText('body'), `${url} ${url}/form`);
      });

      it('let the front end, and no other origin, use the session', async () => {
        const [frontEnd, stranger] = [await siteWith(), await siteWith()];
        const { load } = await recipesOn(host, { FRONT_END_URL: `${frontEnd.url}/` });
        const { app, router } = await load(`cors-${host.kind}.ts`);
        const count = async (request) => ({ saves: await (await request.session()).update('n', (n = 0) => n + 1) });
        router.put('/profile', count);
        router.post('/profile', count);
        const { url } = await listenTo(app);
        const page = await newPage();
        const save = (api = url) =>
          page.evaluate(`import('/front-end.js').then((m) => m.saveProfile('${api}', {})).then(
            (response) => (response.ok ? response.json() : response.status), () => 'blocked')`);

        await page.goto(frontEnd.url);
        assert.deepEqual([await save(), await save(), await save(`${url}/missing`)], [{ saves: 1 }, { saves: 2 }, 404]);

        await page.goto(stranger.url);
        assert.equal(await save(), 'blocked');
        // This needs no preflight and carries the cookie, so only the CSRF check stops it.
        await page.evaluate(`fetch('${url}/profile', { method: 'POST', mode: 'no-cors', credentials: 'include' })`);

        await page.goto(frontEnd.url);
        assert.deepEqual(await save(), { saves: 3 });
      });

      it('keep the buyer signed in when a gateway posts the browser back, and take that for no payment', async () => {
        const { load } = await recipesOn(host);
        const [{ router }, { orders }] = [await load('payments.ts'), await load('orders.js')];
        router.get('/login', async (request) => {
          (await request.session()).set('user', 1);
          return 'Signed in';
        });
        const { url, http } = await serve(host, router);
        const gateway = await siteWith(`<form method="post" action="${url}/orders/7/return"><button>Back</button>`);
        const page = await newPage();
        await page.goto(`${url}/login`);
        await page.goto(`http://localhost:${gateway.port}`);
        await Promise.all([page.waitForURL(`${url}/orders/7`), page.click('button')]);
        assert.equal(await page.innerText('body'), 'Waiting for your payment.');

        orders.get(7).isPaid = true;
        await page.reload();
        assert.equal(await page.innerText('body'), 'Paid. Thank you!');
        await http.get('/orders/7').expect(404);
        // With any cookie that does cross sites, the CSRF check would refuse the return.
        await http.post('/orders/7/return').set({ Origin: gateway.url, Cookie: 'consent=1' }).expect(303);
      });
    },
    frameworkHosts,
  );
});
