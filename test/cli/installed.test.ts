import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { sqlSessions } from 'bothways/stores';
import { ROOT } from '../support/project.js';
import { clientOf, needs, ownTable, urls } from '../support/services.js';
import { project, write } from './support.js';

// The compiled command in a process of its own. It lies apart from the project, as after a global install, so each
// app's router comes from another copy of the library.

const TSC = join(ROOT, 'node_modules/.bin/tsc');
const MAKE = "const router = new Router();\nrouter.get('/a/{id:int}', { name: 'a' }, () => 'A');";
const IMPORT = `import { Router } from 'bothways';\n${MAKE}`;

function execute(file: string, args: string[], cwd: string) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile(file, args, { cwd, maxBuffer: 2 ** 26, timeout: 100_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

function link(folder: string, names: string[]): void {
  for (const name of names) {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
}

describe('the installed command', function () {
  this.timeout(180_000);
  let home: string;
  let cwd: string;
  const main = () => join(home, 'dist/src/cli/main.js');
  const bothways = (...args: string[]) => execute(process.execPath, [main(), ...args], cwd);

  /** Runs a command on each app, side by side. */
  const onEach = (apps: Record<string, string>, ...args: string[]) => {
    write(cwd, apps);
    return Promise.all(Object.keys(apps).map((app) => bothways(...args, '--app', app)));
  };

  before(async () => {
    const manifest = readFileSync(join(ROOT, 'package.json'), 'utf8');
    const dependencies = Object.keys(JSON.parse(manifest).dependencies);
    [home, cwd] = [project({ 'package.json': manifest }), project()];
    const dist = join(home, 'dist');
    await execute(TSC, ['-p', 'tsconfig.build.json', '--noCheck', '--outDir', dist, '--declarationDir', dist], ROOT);
    cpSync(home, join(cwd, 'node_modules/bothways'), { recursive: true });
    link(home, dependencies);
    link(cwd, [...dependencies, 'tsx', 'pg', '@types/node']);
  });

  after(() => {
    for (const folder of [home, cwd]) rmSync(folder, { recursive: true });
  });

  it('loads JavaScript and TypeScript, as ESM and CommonJS, by either export', async () => {
    const apps = {
      'default.js': `${IMPORT}\nexport default router;`,
      'promised.mjs': `${IMPORT}\nexport default Promise.resolve(router);`,
      'whole.cjs': `const { Router } = require('bothways');\n${MAKE}\nmodule.exports = router;`,
      'named.ts': `${IMPORT}\nenum Used { Yes }\nexport { router };\nexport default Used;`,
      'commonjs/named.ts': `${IMPORT}\nexport { router };`,
      'default.cts': `${IMPORT}\nexport default router as Router;`,
    };
    write(cwd, { 'commonjs/package.json': '{}' });
    const results = await onEach(apps, 'list', '--json');
    assert.deepEqual(
      results.map(({ stdout, stderr }) => stderr || JSON.parse(stdout)[0].source),
      Object.keys(apps).map((app) => `${app}:3`),
    );
  });

  it('checks, matches and describes the routes of another copy', async () => {
    const app = `${IMPORT}
      import { flow } from 'bothways/flow';
      import { bearerAuth } from 'bothways/jwt';
      router.post('/b', bearerAuth({ secret: 's'.repeat(32), algorithms: ['HS256'] }), () => 'B');
      router.redirect('/c', 'gone');
      router.redirect('/d', '/d');
      await flow(router, { routes: [{ uriPattern: 'f/{x}' }] });
      export { router };`;
    write(cwd, { 'copy.js': app });
    const lines = [['check'], ['match', '/f/1'], ['openapi']];
    const results = await Promise.all(lines.map((line) => bothways(...line, '--json', '--app', 'copy.js')));
    const [checked, matched, described] = results.map(({ stdout }) => JSON.parse(stdout));
    assert.deepEqual(
      checked.findings.map(({ code }) => code),
      ['redirect-target', 'redirect-loop', 'missing-controller'],
    );
    assert.deepEqual([matched.params, described.paths['/b'].post.security], [{ x: '1' }, [{ bearerAuth: [] }]]);
  });

  it('ends by itself, with clean JSON, beside the running app', async () => {
    const running = createServer().listen(0, '127.0.0.1');
    await once(running, 'listening');
    const app = `${IMPORT}
      import { once } from 'node:events';
      import { createServer } from 'node:http';
      import { parseArgs } from 'node:util';
      parseArgs({});
      setInterval(() => console.log('tick'), 1);
      const server = createServer().listen(${(running.address() as AddressInfo).port}, '127.0.0.1', () => console.log('Listening'));
      await once(server, 'listening');
      Promise.reject(new Error('The pool cannot connect.'));
      export default router;`;
    const [result] = await onEach({ 'server.js': app }, 'list', '--json').finally(() => running.close());
    assert.deepEqual([result!.code, JSON.parse(result!.stdout).length], [0, 1]);
    assert.match(result!.stderr, /Listening.*Ignoring an error.*The pool cannot connect/s);
  });

  it('lets a route print, and waits for its deferred task', async () => {
    const app = `${IMPORT}
      console.log('Loading');
      setInterval(() => {}, 1000);
      router.get('/job', (request) => {
        console.log('Working');
        request.defer(() => new Promise((done) => setTimeout(done, 50)).then(() => console.log('Later')));
        return 'Done\\n';
      });
      export default router;`;
    const results = await onEach({ 'job.js': app }, 'run', 'job');
    assert.deepEqual(results, [{ code: 0, stdout: 'Working\nDone\nLater\n', stderr: 'Loading\n' }]);
  });

  it('takes an exit code from a route, and none from the app', async () => {
    const app = `${IMPORT}
      process.exitCode = 1;
      router.get('/job', () => String((process.exitCode = 3)));
      export default router;`;
    write(cwd, { 'code.js': app });
    const lines = [['check'], ['run', '/a/1'], ['run', 'job']];
    const results = await Promise.all(lines.map((line) => bothways(...line, '--app', 'code.js')));
    assert.deepEqual(
      results.map(({ code }) => code),
      [0, 0, 3],
    );
  });

  it('answers in JSON even if the app ends the process', async () => {
    const [result] = await onEach({ 'ends.js': 'process.exit(0);' }, 'list', '--json');
    assert.deepEqual([result!.code, JSON.parse(result!.stdout).error.code], [2, 'E_APP_LOAD']);
  });

  describe('with an open PostgreSQL pool in the app', () => {
    needs('postgres');

    it('installs and cleans the session store, and ends by itself', async () => {
      const table = ownTable('postgres');
      const app = `import { Router } from 'bothways';
        import { sqlSessions } from 'bothways/stores';
        import pg from 'pg';
        const postgres = new pg.Pool({ connectionString: ${JSON.stringify(urls.postgres)}, idleTimeoutMillis: 0 });
        await postgres.query('SELECT 1');
        export default new Router({ session: { store: sqlSessions({ postgres, table: '${table}' }) } });`;
      const run = async (command: string) => (await onEach({ 'pool.js': app }, command))[0]!;
      const early = await run('session:clean');
      assert.equal(early.code, 1);
      assert.match(early.stderr, /does not exist/);
      const ready = { code: 0, stdout: 'The session store is ready.\n', stderr: '' };
      assert.deepEqual([await run('session:install'), await run('session:install')], [ready, ready]);

      const store = sqlSessions({ postgres: await clientOf('pg'), table });
      await store.swap('a'.repeat(64), undefined, { text: 'old', expiresAt: 1 });
      await store.swap('b'.repeat(64), undefined, { text: 'new', expiresAt: Date.now() + 600_000 });
      assert.deepEqual(await run('session:clean'), { code: 0, stdout: 'Removed 1 expired session.\n', stderr: '' });
      assert.equal(await store.read('b'.repeat(64)), 'new');
    });
  });

  it('writes all of a large answer to a pipe, and stops quietly when the reader does', async () => {
    const app = `${IMPORT}\nfor (let n = 0; n < 3000; n++) router.get('/' + n, () => '');\nexport default router;`;
    const reading = onEach({ 'large.js': app }, 'list', '--json');
    const child = spawn(process.execPath, [main(), 'list', '--json', '--app', 'large.js'], { cwd });
    let stderr = '';
    child.stderr.on('data', (chunk) => (stderr += chunk));
    child.stdout.once('data', () => child.stdout.destroy());
    assert.deepEqual([await once(child, 'close'), stderr], [[0, null], '']);
    assert.equal(JSON.parse((await reading)[0]!.stdout).length, 3001);
  });

  it('says in a few lines why an app does not load', async () => {
    const cases: Record<string, [code: string, message: RegExp]> = {
      'none.js': ['export default {};', /none.js exports no router.\n {2}Add "export default router"/],
      'other.js': [`${IMPORT}\nexport const api = router;`, /Add: export \{ api as router \}/],
      'throws.js': [
        '\nthrow new Error("No DATABASE_URL.");',
        /failed to load.\n {2}Error: No DATABASE_URL.\n.*throws.js:2/,
      ],
      'pattern.js': [`${IMPORT}\nrouter.get('/:id?', () => '');`, /Write \/\{\?id\}.*pattern.js:4/s],
      'syntax.js': ['export default {', /SyntaxError/],
      'exits.js': ['process.exit(0);', /The app ended the process/],
      'waits.js': ['await new Promise(() => {});', /waits for something that never happens/],
    };
    const results = await onEach(
      Object.fromEntries(Object.entries(cases).map(([app, [code]]) => [app, code])),
      'check',
    );
    for (const [at, [, message]] of Object.values(cases).entries()) {
      const { code, stdout, stderr } = results[at]!;
      assert.match(stderr, message);
      assert.deepEqual([code, stdout, stderr.split('\n').length < 9], [2, '', true]);
    }
  });

  it('says how to get tsx', async () => {
    write(home, { 'app.ts': 'enum NeedsCompiling { Yes }' });
    const { code, stderr } = await bothways('list', '--app', join(home, 'app.ts'));
    assert.equal(code, 2);
    assert.match(stderr, /npm install --save-dev tsx/);
  });

  it('writes types, after which a wrong name, a missing value and a wrong type do not compile', async () => {
    const app = `import { Router } from 'bothways';
      declare module 'bothways' { interface ParamTypes { odd: number } }
      export const router = new Router({ types: { odd: { pattern: /[13]/, parse: Number } } });
      export const blog = new Router();
      router.get('/flights/{id:int}/{?leg}', { name: 'flight' }, () => '');
      router.get('/list/{page:int}', { name: "it's", defaults: { page: 1 } }, () => '');
      router.get('/odd/{n:odd}/*/and/*', { name: 'odd' }, () => '');
      router.group({ prefix: '/{locale}' }, (group) => group.get('/home', { name: 'home' }, (request) => request.uri('home')));
      router.get(/^\\/old\\/(\\d+)$/, { name: 're' }, (request) => request.isCurrent('re'));
      blog.get('/{slug}', { name: 'post' }, (request) => request.uri('post', { slug: 'a' }));
      router.mount('/blog/{author}', blog, { name: 'blog.' });`;
    const right = [
      "router.uri('flight', { id: 1, tab: 'crew' });",
      'router.uri("it\'s");',
      "router.uri('odd', { n: 1, '*': ['a', 'b'] });",
      "router.uri('home', { locale: 'de' });",
      "router.uri('blog.post', { author: 'a', slug: 'b' });",
      "blog.uri('post', { slug: 'b' });",
    ];
    const wrong = [
      "router.uri('flihgt', { id: 1 });",
      "router.uri('flight', { leg: 'out' });",
      "router.uri('flight');",
      "router.uri('flight', { id: 'seven' });",
      "router.signedUri('odd', { n: 'one', '*': ['a', 'b'] });",
      "router.uri('home');",
      "router.uri('blog.post', { slug: 'b' });",
    ];
    const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', target: 'es2023', types: ['node'] };
    write(cwd, {
      'typed/app.ts': app,
      'typed/links.ts': ["import { blog, router } from './app.js';", ...wrong, ...right].join('\n'),
      'typed/tsconfig.json': JSON.stringify({ compilerOptions }),
      'typed/source.json': JSON.stringify({
        extends: join(ROOT, 'tsconfig.json'),
        compilerOptions: { rootDir: '/', typeRoots: [join(ROOT, 'node_modules/@types')] },
        include: ['.'],
      }),
    });
    const errors = async (config: string) => {
      const { stdout } = await execute(TSC, ['-p', config, '--pretty', 'false'], join(cwd, 'typed'));
      return stdout.match(/^\S+?\(\d+/gm) ?? [];
    };
    assert.deepEqual(await errors('tsconfig.json'), []);
    assert.equal((await bothways('types', '--app', 'typed/app.ts')).code, 0);
    const expected = wrong.map((_, at) => `links.ts(${at + 2}`);
    assert.deepEqual(await Promise.all([errors('tsconfig.json'), errors('source.json')]), [expected, expected]);
  });
});
