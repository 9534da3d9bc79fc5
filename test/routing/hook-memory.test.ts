import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { ROOT } from '../support/project.js';

const APP = `
  import { Router } from 'bothways';
  const router = new Router();
  let guarded = 0;
  for (let n = 0; n < 30; n++) router.before('ANY', \`/area\${n}(/*)\`, () => void guarded++);
  const paths = Array.from({ length: 1000 }, (_, n) => \`/area\${n % 30}/page\${n}\`);
  for (const path of paths) router.get(path, () => 'ok');
  for (const url of paths) await router.dispatch({ url });
  console.log(guarded);
`;

describe('30 before hooks on 1,000 routes', () => {
  it('fit in a heap of 128 MB when every route has been visited', async function () {
    this.timeout(60_000);
    const args = ['--max-old-space-size=128', '--import=tsx', '--input-type=module', '--eval', APP];
    const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: ROOT });
    assert.equal(stdout.trim(), '1000');
  });
});
