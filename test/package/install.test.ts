import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../support/project.js';
import { packed, run } from './tarball.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const bin = (name: string) => join(ROOT, 'node_modules/.bin', name);
const TSX = `--import=${pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href}`;

/** A program that serves one request from itself, and prints the answer. */
const serving = (imports: string, app: string) => `${imports}
const router = new Router();
const hello = router.get('/hello/{name}', (request) => ok(request.params.name));
const server = ${app}.use(router.middleware()).listen(0, '127.0.0.1', async () => {
  const response = await fetch('http://127.0.0.1:' + server.address().port + router.uri(hello, { name: 'wörld' }));
  console.log(await response.text());
  server.close();
});`;

describe('the package', function () {
  this.timeout(600_000);
  let work: string;
  let source: string;
  let tarball: string;

  /** A new project outside the checkout, with these packages installed. */
  async function project(name: string, ...packages: string[]) {
    const folder = join(work, name);
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
    await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
    return folder;
  }

  const node = (folder: string, file: string, code: string, ...flags: string[]) => {
    writeFileSync(join(folder, file), code);
    return run(folder, process.execPath, ...flags, file);
  };

  before(async () => {
    work = mkdtempSync(join(tmpdir(), 'bothways-package-'));
    ({ source, tarball } = await packed());
  });

  after(() => rmSync(work, { recursive: true, force: true }));

  it('is clean by publint and attw', async () => {
    assert.match(await run(work, bin('publint'), 'run', tarball, '--strict'), /All good/);
    await run(work, bin('attw'), tarball, '--profile', 'esm-only');
  });

  const hosts = [
    { host: 'koa', other: 'express', app: 'new App()', wrap: 'fromKoa((ctx) => (ctx.body = ctx.routing.path))' },
    { host: 'express', other: 'koa', app: 'App()', wrap: 'fromExpress((req, res) => void res.send(req.routing.path))' },
  ];
  for (const { host, other, app, wrap } of hosts) {
    describe(`installed from its tarball, with only ${host}`, () => {
      let folder: string;
      before(async () => (folder = await project(host, tarball, host, `@types/${host}`, '@types/node@20')));

      it('serves a request by import and by require', async () => {
        assert.equal(existsSync(join(folder, 'node_modules', other)), false);
        const imports = `import App from '${host}'; import { ok } from 'bothways'; import { Router } from 'bothways/${host}';`;
        const requires = `const App = require('${host}'), { ok } = require('bothways'), { Router } = require('bothways/${host}');`;
        assert.equal(await node(folder, 'app.js', serving(imports, app)), 'wörld');
        assert.equal(await node(folder, 'app.cjs', serving(requires, app)), 'wörld');
      });

      it('has types without an error, for every entry that needs no other peer', async () => {
        const entries = Object.keys(manifest.exports).filter(
          (entry) => ![`./${other}`, './testing', './package.json'].includes(entry),
        );
        const code = `${entries.map((entry) => `import 'bothways${entry.slice(1)}';`).join('\n')}
          import App from '${host}';
          import { Router, ${wrap.split('(')[0]} } from 'bothways/${host}';
          import * as core from 'bothways';
          import * as stores from 'bothways/stores';
          import { bearerAuth } from 'bothways/jwt';
          import { fatFree } from 'bothways/fat-free';
          import { luminova } from 'bothways/luminova';
          import { flow } from 'bothways/flow';
          // A project that emits declarations must be able to name the type of whatever it exports.
          export const router = new Router();
          export const bound = router.get('/{?a}', { host: '{b}.test', defaults: { a: 'a' }, bind: { b: ['x'] } }, () => '');
          export const notations = [fatFree(router), luminova(router), flow(router, { routes: [] })] as const;
          export const decorators = [core.Get('/'), core.routeDecorator((route) => route)] as const;
          export const guards = [bearerAuth({ secret: '', algorithms: ['HS256'] }), ${wrap}, router.middleware()] as const;
          export const kept = [stores.hostSessions(), stores.memorySessions(), stores.memoryCache(), stores.memoryPathMappings()] as const;
          export const answers = [core.html\`\`, core.ok(), router.list(), router.match('GET', '/')] as const;
          export const show = router.get('/{id:int}', (request) => request.params.id.toFixed());
          ${app}.use(router.middleware());`;
        writeFileSync(join(folder, 'typed.ts'), code);
        await run(
          folder,
          bin('tsc'),
          'typed.ts',
          '--ignoreConfig',
          '--noEmit',
          '--declaration',
          '--strict',
          '--module',
          'nodenext',
          '--target',
          'es2023',
          '--types',
          'node',
        );
      });
    });
  }

  describe('compiled', () => {
    let folder: string;
    before(async () => (folder = await project('plain', tarball, '@types/node@20')));

    it('loads no body parser, YAML, JWT or driver with bothways/koa, nor for a plain request', async () => {
      const code = `const { Router } = require('bothways/koa');
        const router = new Router();
        router.post('/{id}', (request) => request.params);
        router.dispatch({ method: 'POST', url: '/1?a=b', body: { a: 1 } }).then(({ status }) => console.log(status));`;
      const hook = `export const resolve = (name, context, next) => /^[a-z@]/.test(name) && !/^(node|file):|^bothways/.test(name) ? Promise.reject(new Error(name)) : next(name, context);`;
      writeFileSync(join(folder, 'hook.js'), hook);
      const imported = code.replace(
        "const { Router } = require('bothways/koa');",
        "(await import('node:module')).register('./hook.js', import.meta.url);\nconst { Router } = await import('bothways/koa');",
      );
      assert.equal(await node(folder, 'lean.js', imported), '200');
      assert.equal(
        await node(
          folder,
          'lean.cjs',
          `${code}\nprocess.on('exit', () => console.log(Object.keys(require.cache).filter((file) => !/bothways\\/dist|lean/.test(file))));`,
        ),
        '200\n[]',
      );
    });

    const expected = [
      ['GET /fleet/{aircraft} Early late', 'POST /fleet late'],
      ['/fleet/lxjfa', 'stored'],
    ];
    for (const experimentalDecorators of [false, true]) {
      it(`works with ${experimentalDecorators ? 'experimental' : 'standard'} decorators, from tsc and from tsx`, async () => {
        cpSync(join(ROOT, 'test/fixtures/decorators/app.ts'), join(folder, 'app.ts'));
        const compilerOptions = {
          experimentalDecorators,
          target: 'es2023',
          module: 'nodenext',
          strict: true,
          types: ['node'],
          outDir: 'out',
        };
        writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['app.ts'] }));
        await run(folder, bin('tsc'));
        assert.deepEqual(JSON.parse(await run(folder, process.execPath, 'out/app.js')), expected);
        assert.deepEqual(JSON.parse(await run(folder, process.execPath, TSX, 'app.ts')), expected);
      });
    }

    it('recognises the routers, responses and errors of a second copy of itself', async () => {
      cpSync(join(folder, 'node_modules/bothways'), join(folder, 'node_modules/copy'), { recursive: true });
      const code = `import { Router } from 'bothways';
        import * as copy from 'copy';
        const inner = new copy.Router();
        const made = inner.post('/made', { without: [copy.VerifyCsrf] }, () => copy.created(copy.html\`<p>\`));
        const router = new Router().mount('/x', inner);
        inner.get('/gone', () => { throw new copy.HttpError(410); });
        const { status, body } = await router.dispatch({ method: 'POST', url: router.uri(made), headers: { origin: 'https://other.test' } });
        console.log(status, body, (await router.dispatch({ url: '/x/gone' })).status);`;
      assert.equal(await node(folder, 'copies.js', code), '201 <p> 410');
    });

    it("takes a second copy's VerifyCsrf for its own, to remove the check and to bring it back", async () => {
      cpSync(join(folder, 'node_modules/bothways'), join(folder, 'node_modules/copy'), { recursive: true });
      const code = `import { Router } from 'bothways';
        import { VerifyCsrf } from 'copy';
        const router = new Router({ csrf: { requireToken: true } });
        router.group({ without: [VerifyCsrf] }, (group) => {
          group.post('/open', () => 'Done');
          group.post('/checked', { middleware: [VerifyCsrf] }, () => 'Done');
        });
        const statusOf = async (url) => (await router.dispatch({ method: 'POST', url })).status;
        console.log([await statusOf('/open'), await statusOf('/checked')].join());`;
      assert.equal(await node(folder, 'csrf-copies.js', code), '200,403');
    });

    it('runs from a bundle, away from its dependencies', async () => {
      const code = `import { ok, Router } from 'bothways';
        import { memorySessions } from 'bothways/stores';
        const router = new Router({ session: { store: memorySessions() } });
        router.post('/', async (request) => {
          (await request.session()).set('body', await request.body());
          return ok([request.cookies.a, request.accepts('html', 'json')]).contentType('json');
        });
        const headers = { cookie: 'a=b', accept: 'application/json' };
        router.dispatch({ method: 'POST', url: '/', headers, body: {} }).then(({ body }) => console.log(body.join()));`;
      writeFileSync(join(folder, 'bundled.js'), code);
      await run(
        folder,
        bin('esbuild'),
        'bundled.js',
        '--bundle',
        '--platform=node',
        `--outfile=${join(work, 'bundle.cjs')}`,
      );
      assert.equal(await run(work, process.execPath, 'bundle.cjs'), 'b,json');
    });
  });

  for (const major of [4, 5]) {
    it(`adds at most 30 packages and 10 MB to an Express ${major} app, and works with the packages that they share`, async () => {
      const folder = await project(`light-${major}`, `express@${major}`);
      const footprint = async () => ({
        packages: (await run(folder, 'npm', 'ls', '--all', '--parseable')).split('\n').length,
        kilobytes: Number.parseInt(await run(folder, 'du', '-sk', 'node_modules'), 10),
      });
      const before = await footprint();
      await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', tarball);
      const after = await footprint();
      const added = { packages: after.packages - before.packages, kilobytes: after.kilobytes - before.kilobytes };
      assert.ok(added.packages > 0 && added.packages <= 30 && added.kilobytes <= 10_000, JSON.stringify(added));
      assert.equal(existsSync(join(folder, 'node_modules/koa-body')), false);

      const code = `import { download, Router } from 'bothways';
        import { bearerAuth } from 'bothways/jwt';
        const router = new Router();
        router.post('/', { uploads: true }, async (request) => (await request.files()).f.text());
        router.get('/', bearerAuth({ secret: 'x'.repeat(32), algorithms: ['HS256'] }), () => '');
        router.get('/file', (request) => {
          return download('package.json', { root: '.', name: 'Zoë.' + request.accepts('html', 'json') });
        });
        const saved = await router.dispatch({ url: '/file', headers: { accept: 'text/*;q=0.5, application/json' } });
        const body = new FormData();
        body.append('f', new Blob(['wings']));
        const refused = await router.dispatch({ url: '/', headers: { authorization: 'Bearer a.b.c' } });
        console.log((await router.dispatch({ method: 'POST', url: '/', body })).body, refused.status);
        console.log(saved.headers['content-disposition']);`;
      assert.equal(
        await node(folder, 'app.js', code),
        `wings 401\nattachment; filename="Zo?.json"; filename*=UTF-8''Zo%C3%AB.json`,
      );
    });
  }

  it('installs from a git URL', async () => {
    const folder = await project('git', `git+${pathToFileURL(source).href}`, 'koa');
    const imports = "import App from 'koa'; import { ok } from 'bothways'; import { Router } from 'bothways/koa';";
    assert.equal(await node(folder, 'app.js', serving(imports, 'new App()')), 'wörld');
  });
});
