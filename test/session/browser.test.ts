import assert from 'node:assert/strict';
import { join } from 'node:path';
import { file, form, html, invalid, redirect, VerifyCsrf } from 'bothways';
import { Router } from 'bothways/node';
import { memorySessions } from 'bothways/stores';
import type { Page } from 'playwright-core';
import { z } from 'zod';
import { useChromium } from '../support/browser.js';
import { afterTest, listen } from '../support/hosts.js';
import { ROOT } from '../support/project.js';
import { gate } from './support.js';

const SCRIPTS = { turbo: '@hotwired/turbo/dist/turbo.es2017-umd.js', htmx: 'htmx.org/dist/htmx.js' };

// Browsers trust the first pair as they trust HTTPS, and send Sec-Fetch headers. The second pair gets none.
const SITES = [
  { shopHost: '127.0.0.1', gatewayHost: 'localhost' },
  { shopHost: 'shop.test', gatewayHost: 'pay.test' },
];

describe('sessions and forms in a browser', function () {
  this.timeout(60_000);
  const chromium = useChromium('--host-resolver-rules=MAP *.test 127.0.0.1');

  for (const { shopHost, gatewayHost } of SITES) {
    /** A shop whose referrer policy cuts every Referer to the origin, and a browser that has never seen it. */
    async function shop({ script = '', hold = (): unknown => undefined, csrf = {} } = {}) {
      const router = new Router({
        session: { store: memorySessions() },
        methodOverride: true,
        secret: 's'.repeat(32),
        csrf,
      });
      router.process((response) => response.header('referrer-policy', 'origin'));
      router.get('/script', () => file(join(ROOT, 'node_modules', SCRIPTS[script])));
      const layout = async (request, body) => {
        const session = await request.session();
        return html`<!doctype html><head>${script && html`<script src="/script"></script>`}</head>
          <body hx-boost:inherited="true"><h1>${session.get('user', 'guest')}</h1>
          <p>${session.get('notice')}</p>${body}`;
      };
      router.get('/', (request) => layout(request, 'Home'));
      router.get('/login', async (request) => {
        (await request.session()).set('user', 'amy');
        return redirect('/posts');
      });
      router.get('/posts', (request) => layout(request, html`<a href="/edit">Edit</a>`));
      router.get('/edit', async (request) => {
        await hold();
        const { open, input, checkbox, submit, close } = await form(request);
        return layout(
          request,
          html`${open('/post', { method: 'PUT' })}${input('title', { value: 'Old' })}
            ${checkbox('public', { checked: true })}${submit('Save')}${close()}
            ${open('/post', { method: 'DELETE' })}${input('reason')}${submit('Delete')}${close()}`,
        );
      });
      const validate = z.object({ title: z.string().min(3, 'Too short') });
      router.put('/post', { validate }, () => redirect('/posts').flash('notice', 'Saved.'));
      router.delete('/post', () => Promise.reject(invalid({ reason: 'Say why' })));

      const paid = router.get('/paid', { signed: true }, () => redirect('/posts').flash('notice', 'Paid.'));
      router.post('/return', { without: [VerifyCsrf] }, (request) =>
        redirect(request.temporarySignedUri(paid, '1m'), 303).flash('notice', 'Lost.'),
      );

      const url = `http://${shopHost}:${(await listen(router.middleware())).port}`;
      const context = await chromium().newContext({ baseURL: url });
      afterTest(() => context.close());
      context.setDefaultTimeout(20_000);
      return { url, context, page: await context.newPage() };
    }

    const press = (page: Page, name: string) => page.getByText(name, { exact: true }).click();
    const see = (page: Page, text: string) => page.getByText(text, { exact: true }).waitFor();

    describe(`at ${shopHost}`, () => {
      it('keep a buyer logged in whom a payment gateway posts back, and bring the message across', async () => {
        const { url, page } = await shop();
        const gateway = new Router();
        gateway.get('/', () => html`<form method="post" action="${url}/return"><button>Pay</button></form>`);
        await page.goto('/login');
        await page.goto(`http://${gatewayHost}:${(await listen(gateway.middleware())).port}`);
        await press(page, 'Pay');
        await see(page, 'Paid.');
        assert.equal(await page.locator('h1').innerText(), 'amy');
      });

      for (const script of ['', 'turbo', 'htmx']) {
        it(`return each of two forms for one URL to its page${script && `, with ${script}`}`, async () => {
          const { url, page } = await shop({ script });
          await page.goto('/login');
          await page.evaluate('window.isFirstLoad = true');
          // Turbo fetches a page when the pointer rests on its link, and then shows it without another request.
          if (script === 'turbo') await Promise.all([page.waitForResponse('**/edit'), page.getByText('Edit').hover()]);
          await press(page, 'Edit');

          await press(page, 'Delete');
          await see(page, 'Say why');
          assert.deepEqual([page.url(), await page.getByLabel('Public').isChecked()], [`${url}/edit`, true]);

          await page.getByLabel('Title').fill('x');
          await press(page, 'Save');
          await see(page, 'Too short');
          assert.deepEqual([page.url(), await page.getByLabel('Title').inputValue()], [`${url}/edit`, 'x']);
          assert.equal(await page.evaluate('window.isFirstLoad === true'), script !== '');
        });
      }

      it('let two first tabs both send their forms under requireToken', async () => {
        const { pass, open } = gate();
        let arrived = 0;
        const hold = () => (++arrived === 2 ? open() : pass());
        const { context, page } = await shop({ hold, csrf: { requireToken: true } });
        const tabs = [page, await context.newPage()];
        await Promise.all(tabs.map((tab, index) => tab.goto(`/edit?tab=${index}`)));
        const tokens = await Promise.all(tabs.map((tab) => tab.locator('[name=_csrf]').first().inputValue()));
        assert.notEqual(tokens[0], tokens[1]);
        for (const tab of tabs) {
          await tab.bringToFront();
          await press(tab, 'Save');
          await see(tab, 'Saved.');
        }
      });
    });
  }
});
