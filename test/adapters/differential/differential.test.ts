import assert from 'node:assert/strict';
import KoaRouter from '@koa/router';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { memorySessions } from 'bothways/stores';
import compression from 'compression';
import fc from 'fast-check';
import compress from 'koa-compress';
import { frameworkHosts, type Host, listen, onEveryHost } from '../../support/hosts.js';
import { SEED } from '../../support/routes.js';
import { open } from '../../support/wire.js';
import { expressFunctionOf, expressPrograms } from './express-programs.js';
import { koaFunctionOf, koaPrograms } from './koa-programs.js';

// Runs the same native functions on the bare host and through the router, and compares what a client receives. The
// programs leave out only what docs/hosts.md lists under "Differences from the bare host".

const RUNS = Number(process.env.BOTHWAYS_DIFFERENTIAL_RUNS ?? 80);
const MODES = ['bare', 'one by one', 'as a list', 'under attach()'] as const;

async function openSession(request) {
  (await request.session()).set('seen', true);
}

/** Serves each case at `/0`, `/1` and so on. With `?compress`, the app compresses ahead of everything else. */
async function start(host: Host, mode: (typeof MODES)[number], cases) {
  const isKoa = host.kind === 'koa';
  const [wrap, functionOf, compressor] = isKoa
    ? [fromKoa as (native) => never, koaFunctionOf, compress()]
    : [fromExpress as (native) => never, expressFunctionOf, compression()];
  const router = new host.Router({ session: { store: memorySessions() } });
  const own = isKoa ? new KoaRouter() : host.framework.Router();
  // The session makes the router hold each response until the store has answered.
  router.use(async (request, next) => (await openSession(request), next()));
  for (const [index, { steps, compressed }] of cases.entries()) {
    const functions = [...(compressed === 'on the route' ? [compressor] : []), ...steps.map(functionOf)];
    if (mode === 'one by one') router.get(`/${index}`, ...(functions.map(wrap) as [never]));
    else if (mode === 'as a list') router.get(`/${index}`, wrap(functions));
    else own.get(`/${index}`, ...functions);
  }

  const app = isKoa ? new host.framework() : host.framework();
  if (isKoa) {
    // Bare Koa leaves the client waiting after a late error.
    app.on('error', (_error, { res }) => res.headersSent && !res.writableEnded && res.destroy());
    app.use((ctx, next) => (ctx.set('X-Upstream', '1'), 'compress' in ctx.query ? compressor(ctx, next) : next()));
    if (mode === 'under attach()')
      app.use(router.attach!()).use(async (ctx, next) => (await openSession(ctx.routing), next()));
    if (mode !== 'bare') app.use(router.middleware());
    return listen(app.use(own.routes()).callback());
  }
  app.set('env', 'test').on('error', () => {});
  app.use(
    (req, res, next) => (res.set('X-Upstream', '1'), 'compress' in req.query ? compressor(req, res, next) : next()),
  );
  if (mode === 'under attach()')
    app.use(router.attach!(), (req, _res, next) => openSession(req.routing).then(() => next()));
  if (mode !== 'bare') app.use(router.middleware());
  app.use(own, (_req, res) => res.end('the rest of the app'));
  app.use((error, _req, res, next) =>
    res.headersSent ? next(error) : res.status(error.status ?? 500).send(error.message),
  );
  return listen(app);
}

async function observe(url: string, method: string) {
  try {
    const { res, headers, read } = await open(url, { method, signal: AbortSignal.timeout(5000) });
    // The session adds its cookie, and marks the response as private.
    const { date: _date, 'cache-control': _cacheControl, 'set-cookie': cookies = [], ...others } = headers;
    return {
      status: `${res.statusCode} ${res.statusMessage}`,
      headers: others,
      cookies: cookies.filter((cookie) => !cookie.startsWith('bothways_session=')),
      body: await read(),
    };
  } catch (error) {
    assert.equal((error as { code?: string }).code, 'ECONNRESET');
    return 'cut off';
  }
}

function isComparable({ steps, method, compressed }): boolean {
  const has = (...names: string[]) => steps.some(({ action }) => names.includes(action));
  // The bare host has no settled answer to these: it hangs, or races its headers against the cut.
  if (has('failAfterWrite') && method === 'HEAD') return false;
  if (has('failingStream') && compressed !== 'nowhere') return false;
  // These are the differences that the manual lists.
  if (has('endLater') && has('observe', 'restatus', 'failAfter')) return false;
  return !(has('missingFile') && has('rescue', 'relabel'));
}

onEveryHost(
  'native code, compared with the bare host',
  (host) => {
    const cases = fc
      .sample(
        fc.record({
          steps: host.kind === 'koa' ? koaPrograms : expressPrograms,
          method: fc.constantFrom('GET', 'GET', 'HEAD'),
          compressed: fc.constantFrom('nowhere', 'in the app', 'on the route'),
        }),
        { seed: SEED, numRuns: RUNS, unbiased: true },
      )
      .filter(isComparable);

    for (const mode of MODES.slice(1)) {
      it(`gives the same status, headers and body ${mode}`, async function () {
        this.timeout(RUNS * 500);
        const [bare, ours] = [await start(host, 'bare', cases), await start(host, mode, cases)];
        for (const [index, tried] of cases.entries()) {
          const path = `/${index}${tried.compressed === 'in the app' ? '?compress' : ''}`;
          const [expected, actual] = await Promise.all(
            [bare, ours].map(({ url }) => observe(url + path, tried.method)),
          );
          assert.deepEqual({ tried, received: actual }, { tried, received: expected });
        }
      });
    }
  },
  frameworkHosts,
);
