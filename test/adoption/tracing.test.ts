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
});
