import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../support/ports.js';
import { ROOT } from '../support/project.js';
import { ownFolder } from '../support/services.js';
import { packed } from './tarball.js';
import { follow } from './walkthrough.js';

/** A page with the real path of the tarball, and a free port in place of 3000. */
async function pageOf(name: string): Promise<string> {
  return readFileSync(join(ROOT, name), 'utf8')
    .replace(/\/path\/to\/bothways-[\d.]+\.tgz/g, (await packed()).tarball)
    .replace(/\b3000\b/g, String(await freePort()));
}

describe('a reader with the tarball and an empty folder', function () {
  this.timeout(600_000);

  for (const host of ['express', 'koa'] as const) {
    it(`gets what the tutorial shows, from top to bottom, with ${host}`, async () => {
      assert.ok((await follow(await pageOf('docs/tutorial.md'), host, await ownFolder())) > 0);
    });
  }

  it('gets what the README shows', async () => {
    // The commands that start with `npm ci` are for a checkout. The example's test and `packed` run what they run.
    const page = (await pageOf('README.md')).replace(/^npm ci && .*\n/gm, '');
    assert.ok((await follow(page, 'express', await ownFolder())) > 0);
  });
});
