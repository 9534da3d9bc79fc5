import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { express5Stack, onEveryStack, setUp, stacks } from '../adoption/support.js';
import { ROOT } from '../support/project.js';
import { bothways, json, project } from './support.js';

const describeFindings = ({ findings }) =>
  findings.map(
    ({ level, code, routes, example }) => `${level} ${code} ${routes.map(({ index }) => index)} ${example.url}`,
  );

onEveryStack(
  'the command with adopted routes',
  (stack) => {
    const answer = () => {};
    const adopted = (declare: (routes, router) => unknown) => {
      const { app, routes, router } = setUp(stack);
      declare(routes, router);
      return router.adopt(app);
    };
    const check = async (declare) => describeFindings(await json(adopted(declare), 'check'));

    it('finds a route that an earlier one hides, and no fault in the right order or in an overlap', async () => {
      assert.deepEqual(
        await check((routes) =>
          routes
            .get('/u/:id', answer)
            .get('/u/new', answer)
            .get(/^\/(?=x)x$/, answer),
        ),
        ['error unreachable 2,1 /u/new'],
      );
      const fine = (routes) =>
        routes.get('/u/new', answer).get('/u/:id', answer).post('/u/new', answer).get('/:a/edit', answer);
      assert.deepEqual(await check(fine), []);
    });

    it('blames the path of a list that hides a route, not the first path of that list', async () => {
      const declare = (routes) => routes.get(['/a/:id', '/b/:id'], answer).get('/b/new', answer);
      assert.deepEqual(await check(declare), ['error unreachable 3,2 /b/new']);
    });

    it('only warns if the earlier route can pass requests on, and accepts guards and chains', async () => {
      assert.deepEqual(await check((routes) => routes.get('/u/:id', stack.pass).get('/u/new', answer)), [
        'warning unreachable 2,1 /u/new',
      ]);
      const chain = (routes) => routes.all('/:a/:b', stack.pass).get('/u/:id', stack.pass).get('/u/:id', answer);
      assert.deepEqual(await check(chain), []);
    });

    it("matches in the host's order, past a guard, and with the path of a list that fits", async () => {
      const router = adopted((routes) =>
        routes.all('/:a/:b', stack.pass).get('/u/:id', answer).get('/u/new', answer).get(['/a/:x', '/b/:x'], answer),
      );
      const match = async (url: string) => {
        const { route, params } = await json(router, `match ${url}`);
        return [route.pattern, params];
      };
      assert.deepEqual(await match('/U/new'), ['/u/:id', { id: 'new' }]);
      assert.deepEqual(await match('/b/1'), ['/b/:x', { x: '1' }]);
    });

    it('gives a path to the more specific of our route and an adopted one', async () => {
      const router = adopted((routes, ours) => routes.get('/a/feed', answer) && ours.get('/a/:slug', answer));
      assert.equal((await json(router, 'match /a/feed')).route.notation, 'adopted');
      assert.equal((await json(router, 'match /a/other')).route.notation, 'native');
      assert.deepEqual(describeFindings(await json(router, 'check')), []);
    });

    it('shows the options of with(), and writes the types of its name', async () => {
      const router = adopted((routes, ours) =>
        routes.get('/p/:post', stack.pass, ours.with({ name: 'post', signed: true, bind: { post: Number } }), answer),
      );
      const { stdout } = await bothways(router, 'show post');
      assert.match(stdout, /answer.*post +string +bound to Number.*1\. pass +of the host\n.*2\. VerifySignature/s);
      assert.match((await bothways(router, 'types --out -')).stdout, /'post': Route<\{ post: string \}, object>/);
    });
  },
  stacks,
);

describe('the check of an adopted router', () => {
  it('follows the order of an exclusive @koa/router, and keeps its hosts apart', async () => {
    const stack = stacks[2]!;
    const app = stack.app();
    stack.use(
      app,
      stack
        .router({ exclusive: true })
        .get('/u/new', () => {})
        .get('/u/:id', () => {}),
    );
    for (const host of ['a.example', 'b.example'])
      stack.use(
        app,
        stack.router({ host }).get('/', () => {}),
      );
    assert.deepEqual(describeFindings(await json(new stack.Router().adopt(app), 'check')), [
      'error unreachable 1,2 /u/new',
    ]);
  });

  it("takes next('route') in Express middleware for a deliberate chain", async () => {
    const app = express5Stack.app();
    app.get(
      '/u/:id',
      (req, _res, next) => (req.params.id === '0' ? next('route') : next()),
      () => {},
    );
    app.get('/u/:id', () => {});
    assert.deepEqual(describeFindings(await json(new express5Stack.Router().adopt(app), 'check')), []);
  });
});

describe('the command on an app that has never imported bothways', function () {
  this.timeout(120_000);
  const expressApp = `
const [app, admin, api, users] = [express(), express(), express.Router(), express.Router()];
users.get('/:id', function showUser(req, res) {});
api.use('/users', users);
admin.post('/ban', (req, res) => {});
app.use('/api/:version', api).use('/admin', admin);`;
  const koaApp = `
const [app, shop, routes] = [new Koa(), new Koa(), new KoaRouter()];
routes.get('/:id', function showUser(ctx) {});
app.use(mount('/shop', shop.use(new KoaRouter().use('/users', routes.routes()).routes())));`;
  const expressRoutes = ['GET /api/:version/users/:id showUser :3', 'POST /admin/ban  :5'];
  const koaRoutes = ['GET /shop/users/:id showUser :3'];
  const apps: Record<string, [code: string, routes: string[]]> = {
    'express.js': [`import express from 'express';${expressApp}\nexport default app;`, expressRoutes],
    'express4.cjs': [`const express = require('express4');${expressApp}\nmodule.exports = app;`, expressRoutes],
    'old-router.cjs': [
      `const express = require('./old/node_modules/express');${expressApp}\nmodule.exports = app.listen(80);`,
      expressRoutes,
    ],
    'koa.js': [
      `import Koa from 'koa'; import KoaRouter from '@koa/router'; import mount from 'koa-mount';` +
        `${koaApp}\nexport { app };`,
      koaRoutes,
    ],
    'koa.cjs': [
      `const [Koa, KoaRouter, mount] = ['koa2', '@koa/router', 'koa-mount'].map(require);${koaApp}\nexports.app = app;`,
      koaRoutes,
    ],
  };
  const usesUs = `import express from 'express'; import { Router } from '${join(ROOT, 'adapters/express/index.ts')}';
const router = new Router({ secret: 'x'.repeat(32) });
router.get('/ours', () => '');
export default express().get('/theirs', router.with({ name: 'theirs', signed: true }), () => {});`;
  let cwd: string;

  before(() => {
    cwd = project({
      ...Object.fromEntries(Object.entries(apps).map(([name, [code]]) => [name, code])),
      'uses-us.js': usesUs,
    });
    const installed = join(ROOT, 'node_modules');
    symlinkSync(installed, join(cwd, 'node_modules'));
    // A copy of Express 5 that finds router 2.2.
    cpSync(join(installed, 'express50'), join(cwd, 'old/node_modules/express'), { recursive: true });
    symlinkSync(join(installed, 'router22'), join(cwd, 'old/node_modules/router'));
  });

  after(() => rmSync(cwd, { recursive: true }));

  const run = (...args: string[]) =>
    new Promise<string>((resolve, reject) => {
      const argv = ['--import=tsx', join(ROOT, 'src/cli/main.ts'), ...args];
      execFile(process.execPath, argv, { cwd }, (error, stdout, stderr) =>
        error || stderr ? reject(new Error(stderr || stdout)) : resolve(stdout),
      );
    });

  for (const [file, [, routes]] of Object.entries(apps)) {
    it(`lists the routes of ${file} with their full paths, handlers and lines`, async () => {
      const listed = JSON.parse(await run('list', '--json', '--app', file));
      assert.deepEqual(
        listed.map(
          ({ methods, pattern, handler = '', source }) =>
            `${methods} ${pattern} ${handler} ${source.replace(file, '')}`,
        ),
        routes,
      );
    });
  }

  it('describes them in OpenAPI', async () => {
    const { paths } = JSON.parse(await run('openapi', '--app', 'old-router.cjs'));
    assert.deepEqual(Object.keys(paths), ['/api/{version}/users/{id}', '/admin/ban']);
  });

  it('uses the router of an app that has one, with its secret and its routes', async () => {
    assert.match(await run('check', '--app', 'uses-us.js'), /Checked 2 routes: no problems/);
  });
});
