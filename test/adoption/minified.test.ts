import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { ROOT } from '../support/project.js';
import { express4Stacks, express5Stack, koaStacks, listed } from './support.js';

/** Loads a package as it would be in an app's minified bundle. */
async function minified(name: string) {
  const { outputFiles } = await build({
    stdin: { contents: `module.exports = require('${name}');`, resolveDir: ROOT },
    bundle: true,
    minify: true,
    platform: 'node',
    write: false,
  });
  const module = { exports: {} };
  // oxlint-disable-next-line typescript/no-implied-eval
  new Function('module', 'require', outputFiles[0]!.text)(module, createRequire(import.meta.url));
  return module.exports;
}

describe('router.adopt in a minified bundle', () => {
  for (const [name, stack] of Object.entries({ express4: express4Stacks[1]!, express: express5Stack })) {
    it(`finds the sub-apps of ${stack.name}`, async () => {
      const express = await minified(name);
      const app = express().use('/shop', express().get('/cart', stack.pass));
      assert.deepEqual(listed(new stack.Router().adopt(app)), ['GET /shop/cart']);
    });
  }

  it('finds what koa-mount holds', async () => {
    const stack = koaStacks.at(-1)!;
    const mount = await minified('koa-mount');
    const shop = stack.app().use(stack.router().get('/cart', stack.pass).routes());
    assert.deepEqual(listed(new stack.Router().adopt(stack.app().use(mount('/shop', shop)))), ['GET /shop/cart']);
  });
});
