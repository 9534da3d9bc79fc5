import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { ROOT } from '../support/project.js';

describe("router.adopt with OpenTelemetry's instrumentations", function () {
  this.timeout(60_000);

  it('finds sub-apps, routers and names behind their wrappers', async () => {
    const argv = ['--import=tsx', 'test/adoption/traced-apps.ts'];
    const { stdout } = await promisify(execFile)(process.execPath, argv, { cwd: ROOT });
    const expected = { body: ['/shop/users/7', 7], isTraced: true };
    assert.deepEqual(JSON.parse(stdout), { express: expected, koa: expected });
  });

  it('gives the same spans with the index as without it, on a table that is large enough to be indexed', async () => {
    const argv = ['--import=tsx', 'test/adoption/traced-index.ts'];
    const { stdout, stderr } = await promisify(execFile)(process.execPath, argv, { cwd: ROOT });
    assert.doesNotMatch(stderr, /BOTHWAYS/);
    const results = JSON.parse(stdout);
    assert.deepEqual(Object.keys(results), ['Express 4', 'Express 5', 'Koa']);
    for (const [host, { plain, indexed }] of Object.entries(results)) {
      assert.deepEqual(indexed.spans, plain.spans, host);
      assert.ok(
        plain.spans.some(({ name }) => name === 'GET /shop/items29/:id'),
        host,
      );
      assert.ok(plain.spans.filter(({ parent }) => parent).length >= 8, host);
      assert.ok(indexed.tried * 3 < plain.tried, `${host} tried ${indexed.tried} layers of ${plain.tried}.`);
    }
  });
});
