import assert from 'node:assert/strict';
import { join } from 'node:path';
import { discover, Get, Router } from 'bothways';
import { ROOT } from '../support/project.js';

describe('discover', () => {
  const cwd = join(ROOT, 'test/fixtures/discovery');

  it('registers each exported controller, middleware and processor once, but none marked to be skipped', async () => {
    const router = new Router();
    const found = await discover(router, '**/*', { cwd });
    assert.deepEqual(
      found.map(({ name }) => name),
      ['HomePage', 'Second', 'Stamp', 'Urgent'],
    );
    assert.deepEqual(await discover(router, join(cwd, '*.ts')), []);
    assert.deepEqual(
      router.list().map(({ handler, middleware }) => [handler, middleware]),
      [['HomePage.show', ['Urgent', 'Second']]],
    );
    assert.match(router.list()[0]!.source, /discovery\/pages\.ts:5$/);
    assert.equal((await router.dispatch({ url: '/' })).headers['x-stamp'], 'yes');
  });

  it('keeps no global registry', async () => {
    await discover(new Router(), '*.ts', { cwd });
    assert.deepEqual(new Router().list(), []);
    assert.equal((await discover(new Router(), '*.ts', { cwd })).length, 4);
  });

  it('refuses a glob that matches nothing', async () => {
    await assert.rejects(discover(new Router(), '*.js', { cwd }), {
      code: 'E_EMPTY_GLOB',
      message: /\*\.js in .*discovery/,
    });
  });
});

describe('decorators', () => {
  it('refuse to stand in the wrong place', () => {
    const onField = () =>
      class {
        @Get('/') show = () => '';
      };
    assert.throws(onField, { code: 'E_DECORATOR', message: /@Get goes on a method, not on a field/ });
    assert.throws(() => new Router().controller(class Empty {}), { code: 'E_INVALID_CONTROLLER', message: /Empty/ });
  });

  it('show the line of a malformed pattern', () => {
    class Broken {
      @Get('/:id?') show() {}
    }
    assert.throws(() => new Router().controller(Broken), {
      code: 'E_PATTERN_SYNTAX',
      message: /discover\.test\.ts:\d+/,
    });
  });
});
