import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Router } from 'bothways';
import { ROOT } from '../support/project.js';
import { routerOf } from '../support/routes.js';
import { bothways, handler, json, project, write } from './support.js';

const unloadable = () => assert.fail('The app was loaded.');

describe('the command line', () => {
  it('prints help and its version without an app', async () => {
    const help = await bothways(unloadable, '--help', { app: '' });
    assert.equal(help.code, 0);
    assert.match(help.stdout, /^Usage: bothways COMMAND.*session:install/s);
    assert.deepEqual(await bothways(unloadable, '', { app: '' }), { ...help, code: 2 });
    for (const line of ['match --help', 'help match', 'routing:match -h']) {
      assert.match((await bothways(unloadable, line)).stdout, /^Usage: bothways match URL.*--method METHOD/s);
    }
    assert.match((await bothways(unloadable, 'run --help')).stdout, /^Usage: bothways run/);
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    assert.equal((await bothways(unloadable, '--version')).stdout, `${version}\n`);
  });

  const mistakes = {
    lsit: /Unknown command "lsit". Did you mean "list"\?/,
    'list --metod GET': /Unknown option --metod. Did you mean "--method"\?\n {2}See bothways list --help/,
    'list --constructor': /Unknown option --constructor/,
    'list --method': /--method needs a value/,
    'list --method --long': /--method needs a value/,
    'list --json=yes': /--json takes no value/,
    'list --name a --name b': /--name is given twice/,
    show: /An argument is missing. Write: bothways show NAME\|INDEX/,
    'check now': /"now" is one argument too many/,
  };
  for (const [line, message] of Object.entries(mistakes)) {
    it(`refuses "${line}" before it loads the app`, async () => {
      const { code, stdout, stderr } = await bothways(unloadable, line);
      assert.deepEqual([code, stdout], [2, '']);
      assert.match(stderr, message);
    });
  }

  it('with --json leaves an error on stdout too, unless a route owns that', async () => {
    const broken = () => Promise.reject(new TypeError('A fault.'));
    const cases = [
      [unloadable, 'lsit', 2, 'E_USAGE', /^Unknown command/],
      [broken, 'list', 2, 'E_UNEXPECTED', /^A fault.$/],
      [new Router(), 'match a', 1, 'E_INVALID_ARGUMENT', /neither a path/],
    ] as const;
    for (const [router, line, exit, code, message] of cases) {
      const result = await bothways(router, `${line} --json`);
      const { error } = JSON.parse(result.stdout);
      assert.deepEqual([result.code, error.code, result.stderr.includes(error.message)], [exit, code, true]);
      assert.match(error.message, message);
    }
    assert.equal((await bothways(broken, 'run job --json')).stdout, '');
  });

  it('uses colour only on a terminal that wants it', async () => {
    const isColoured = async (options) => (await bothways(routerOf(['/a']), 'list', options)).stdout.includes('\x1b[');
    assert.equal(await isColoured({ isTTY: true }), true);
    assert.equal(await isColoured({}), false);
    assert.equal(await isColoured({ isTTY: true, env: { NO_COLOR: '1' } }), false);
    assert.equal(await isColoured({ isTTY: true, env: { TERM: 'dumb' } }), false);
  });

  it('spells out control characters, and prints any meta as JSON', async () => {
    const router = new Router();
    const shared = { big: 1n };
    const meta: Record<string, unknown> = { handler, one: shared, two: shared };
    router.get('/', { name: 'a\x1b[2Jb', meta: Object.assign(meta, { self: meta }) }, handler);
    assert.match((await bothways(router, 'list')).stdout, /a\\x1B\[2Jb/);
    const [{ meta: printed }] = await json(router, 'list');
    assert.deepEqual([printed.handler, printed.two], ['handler', { big: '1' }]);
    assert.match(JSON.stringify(printed), /\(circular\)/);
  });

  describe('finding the app', () => {
    let folder: string;
    beforeEach(() => (folder = project({ 'src/routes.ts': '' })));
    afterEach(() => rmSync(folder, { recursive: true }));

    it('takes it from the nearest package.json, unless --app names another', async () => {
      write(folder, { 'package.json': '{ "bothways": { "app": "src/routes.ts" } }', 'src/other.js': '' });
      const loaded: string[] = [];
      const load = (file: string) => loaded.push(file) && new Router();
      await bothways(load, 'list', { cwd: join(folder, 'src'), app: '' });
      await bothways(load, 'list --app=other.js', { cwd: join(folder, 'src'), app: '' });
      assert.deepEqual(loaded, [join(folder, 'src/routes.ts'), join(folder, 'src/other.js')]);
    });

    const cases: [manifest: string, app: string, message: RegExp][] = [
      ['{}', '', /Pass --app FILE, or add "bothways": \{ "app"/],
      ['{}', 'src/routes.js', /There is no file .*routes.js. Did you mean .*routes.ts\?\n {2}Point --app/],
      ['{}', 'src', /src is a folder/],
      ['{ "bothways": { "app": "gone.js" } }', '', /There is no file .*gone.js.\n {2}Point "bothways.app" in/],
      ['{ "bothways": { "app": 1 } }', '', /must be a path, not 1/],
      ['{ broken', '', /Cannot read .*package.json/],
    ];
    for (const [manifest, app, message] of cases) {
      it(`says what to do for ${app || manifest}`, async () => {
        write(folder, { 'package.json': manifest });
        const { code, stderr } = await bothways(unloadable, 'list', { cwd: folder, app });
        assert.equal(code, 2);
        assert.match(stderr, message);
      });
    }
  });
});
