import assert from 'node:assert/strict';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { Page } from 'playwright-core';
import { useChromium } from '../support/browser.js';
import { afterTest, listen } from '../support/hosts.js';
import { CLUB_HOSTS, FLIGHT_CLUB, start, TIMEOUT } from './start.js';

const DESKTOP = { width: 1040, height: 600 };
const PHONE = { width: 360, height: 640 };

/** Presses a button or follows a link, and waits for the page that it leads to. */
async function press(page: Page, name: string) {
  const control = page.getByRole('button', { name, exact: true }).or(page.getByRole('link', { name, exact: true }));
  await Promise.all([page.waitForEvent('load'), control.first().click()]);
}

/** Checks the heading, and that the page fits a phone. With BOTHWAYS_SCREENSHOTS=folder it also takes pictures. */
async function expectPage(page: Page, heading: string, picture: string) {
  assert.equal(await page.locator('h1').innerText(), heading);
  const folder = process.env.BOTHWAYS_SCREENSHOTS;
  for (const size of [PHONE, DESKTOP]) {
    await page.setViewportSize(size);
    assert.equal(await page.evaluate('document.documentElement.scrollWidth'), size.width, `${picture} is too wide`);
    if (folder) await page.screenshot({ path: join(folder, `${picture}-${size.width}.png`), fullPage: true });
  }
}

async function signIn(page: Page) {
  await page.getByLabel('E-mail address').fill('ann@example.com');
  await press(page, 'Send me a link');
  await expectPage(page, 'Check your mail', 'mail');
  await press(page, 'Open the sign-in link');
  await expectPage(page, 'Cleared to enter', 'confirm');
  const link = page.url();
  await press(page, 'Continue');
  assert.equal(await page.getByRole('status').innerText(), 'Welcome, Ann.');
  return link;
}

describe('the flight club in a browser', function () {
  this.timeout(2 * TIMEOUT);
  const browser = useChromium();

  async function open(flags: string[]) {
    const club = await start(FLIGHT_CLUB, flags);
    const page = await browser().newPage({ baseURL: club.url, viewport: DESKTOP });
    afterTest(() => page.close());
    return { club, page };
  }

  for (const [host, flags] of Object.entries(CLUB_HOSTS)) {
    describe(`on ${host}`, () => {
      it('takes a visitor from signing in, through the forms and files, to signing out', async () => {
        const { club, page } = await open(flags);
        const complaints: string[] = [];
        page.on('console', (message) => complaints.push(message.text()));
        const notice = () => page.getByRole('status').innerText();

        await page.goto('/');
        await expectPage(page, 'The fleet', 'fleet');
        await press(page, 'LX-JFA');
        await expectPage(page, 'LX-JFA', 'aircraft');
        await press(page, 'Fleet');
        await press(page, 'Add an aircraft');
        await expectPage(page, 'Sign in', 'sign-in');
        assert.equal(await notice(), 'Please sign in first.');
        const link = await signIn(page);
        await expectPage(page, 'The fleet', 'welcome');

        const model = '<b>Robin</b> "DR400"';
        await press(page, 'Add an aircraft');
        await expectPage(page, 'Add an aircraft', 'new');
        await page.getByLabel('Registration').fill('lx-jfa');
        await page.getByLabel('Model').fill(model);
        await page.getByLabel('Single-engine').check();
        await press(page, 'Add to the fleet');
        await expectPage(page, 'Add an aircraft', 'refused');
        assert.deepEqual(await page.locator('.errors').allInnerTexts(), [
          'That aircraft is already in the fleet.',
          'Enter a number from 1 to 12.',
        ]);
        assert.equal(await page.getByLabel('Model').inputValue(), model);

        await page.getByLabel('Registration').fill('f-gkqa');
        await page.getByLabel('Seats').fill('4');
        await press(page, 'Add to the fleet');
        assert.equal(await notice(), 'F-GKQA has joined the fleet.');
        assert.equal(await page.locator('.heading p').innerText(), model);
        await page.reload();
        assert.equal(await page.getByRole('status').count(), 0);
        assert.deepEqual(complaints, []);

        const upload = async (name: string, content: string) => {
          await page
            .getByLabel('up to 2 MB')
            .setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(content) });
          await press(page, 'Upload');
        };
        await press(page, 'Upload');
        assert.equal(await page.locator('.errors').innerText(), 'Choose a file.');
        await upload('manual.txt', 'x'.repeat(8 * 2 ** 20));
        assert.match(await page.getByRole('alert').innerText(), /up to 2 MB/);
        await expectPage(page, 'F-GKQA', 'too-large');
        await upload('Prévol.txt', 'Fuel on.');
        await expectPage(page, 'F-GKQA', 'uploaded');
        const [download] = await Promise.all([
          page.waitForEvent('download'),
          page.getByRole('link', { name: 'Prévol.txt' }).click(),
        ]);
        assert.equal(download.suggestedFilename(), 'Prévol.txt');
        assert.equal(await text(await download.createReadStream()), 'Fuel on.');

        await press(page, 'Remove from the fleet');
        assert.equal(await notice(), 'F-GKQA has left the fleet.');
        assert.deepEqual(await page.locator('h2').allInnerTexts(), ['LX-JFA', 'G-TWIN', 'D-4021']);

        await press(page, 'API');
        await expectPage(page, 'The API', 'token');
        await press(page, 'Sign out');
        assert.equal(await notice(), 'You have signed out.');
        await page.goto(link);
        await expectPage(page, '410: go around', 'used-link');
        await page.goto('/nowhere');
        await expectPage(page, '404: go around', 'not-found');

        assert.equal(await club.stop('SIGTERM'), 0);
        assert.equal(club.output.stderr, '');
      });

      it('shows a change to the fleet in another browser as it happens, behind compression', async () => {
        const { club, page } = await open(flags);
        const watcher = await browser().newPage();
        afterTest(() => watcher.close());
        const [stream, fleet] = await Promise.all([watcher.waitForResponse(/changes/), watcher.goto(club.url)]);
        assert.match(fleet!.headers()['content-encoding']!, /^(?:br|gzip|zstd)$/);
        assert.match(stream.headers()['content-type']!, /^text\/event-stream/);

        const model = '<b>Robin</b>';
        await page.goto('/sign-in');
        await signIn(page);
        await press(page, 'Add an aircraft');
        await page.getByLabel('Registration').fill('f-gkqa');
        await page.getByLabel('Model').fill(model);
        await page.getByLabel('Single-engine').check();
        await page.getByLabel('Seats').fill('4');
        await press(page, 'Add to the fleet');
        await watcher.getByText(model).waitFor();
        await expectPage(watcher, 'The fleet', 'live');
        await press(page, 'Remove from the fleet');
        await watcher.getByText(model).waitFor({ state: 'detached' });

        assert.equal(await club.stop('SIGTERM'), 0);
        assert.equal(club.output.stderr, '');
      });

      it('signs a member out of every browser, and refuses a fourth unused sign-in link', async () => {
        const { club, page } = await open(flags);
        const phone = await browser().newPage({ baseURL: club.url });
        afterTest(() => phone.close());
        for (const device of [page, phone]) {
          await device.goto('/sign-in');
          await signIn(device);
        }
        await press(page, 'Sign out everywhere');
        assert.equal(await page.getByRole('status').innerText(), 'You have signed out in every browser.');
        await press(phone, 'API');
        assert.equal(await phone.getByRole('status').innerText(), 'Please sign in first.');

        for (let count = 0; count < 4; count++) {
          await press(page, 'Sign in');
          await page.getByLabel('E-mail address').fill('ann@example.com');
          await press(page, 'Send me a link');
          assert.equal(await page.locator('h1').innerText(), count < 3 ? 'Check your mail' : 'Sign in');
        }
        await expectPage(page, 'Sign in', 'too-many-links');
        assert.match(await page.locator('.errors').innerText(), /^Three links/);
        assert.equal(await page.getByLabel('E-mail address').inputValue(), 'ann@example.com');
      });

      it('refuses a form that a page of another origin posts, though it comes with the session cookie', async () => {
        const { club, page } = await open(flags);
        const elsewhere = await listen((_req, res) => {
          res.setHeader('content-type', 'text/html').end(`<form method="post" action="${club.url}/aircraft/LX-JFA">
            <input type="hidden" name="_method" value="DELETE"><button>Win a prize</button></form>`);
        });
        await page.goto('/sign-in');
        await signIn(page);

        // Another port is another origin but the same site, so SameSite=Lax does not hold the cookie back.
        await page.goto(elsewhere.url);
        const [response] = await Promise.all([
          page.waitForResponse(`${club.url}/aircraft/LX-JFA`),
          press(page, 'Win a prize'),
        ]);
        assert.match((await response.request().allHeaders()).cookie!, /flight_club=/);
        assert.equal(response.status(), 403);
        await expectPage(page, '403: go around', 'cross-origin');
        assert.ok((await page.locator('main').innerText()).includes(`comes from ${elsewhere.url}`));

        await page.goto('/aircraft/LX-JFA');
        await press(page, 'Remove from the fleet');
        assert.equal(await page.getByRole('status').innerText(), 'LX-JFA has left the fleet.');
      });
    });
  }
});
