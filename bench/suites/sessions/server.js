import { randomBytes } from 'node:crypto';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { expressApp, routerOn } from '../../harness/hosts.js';
import { listen } from '../../harness/listen.js';
import { cpuTime } from '../../harness/stopwatch.js';

const secret = randomBytes(32).toString('hex');

/** koa-session comes with no store. Like the other two, this one keeps text, so that requests share no objects. */
function mapStore() {
  const texts = new Map();
  return {
    get: (key) => (texts.has(key) ? JSON.parse(texts.get(key)) : undefined),
    set: (key, session) => texts.set(key, JSON.stringify(session)),
    destroy: (key) => texts.delete(key),
  };
}

async function koaSession(options) {
  const { default: Koa } = await import('koa');
  const { Router } = await import('@koa/router');
  const { createSession } = await import('koa-session');
  const router = new Router();
  router.get('/me', (ctx) => {
    ctx.body = { user: ctx.session.user ?? null };
  });
  router.post('/sign-in/:user', (ctx) => {
    ctx.session.user = ctx.params.user;
    ctx.body = {};
  });
  const app = new Koa({ keys: [secret] });
  return app.use(createSession(options, app)).use(router.routes()).callback();
}

const apps = {
  async bothways(host) {
    const { memorySessions } = await load('bothways/stores');
    const { router, listener } = await routerOn(host, { session: { store: memorySessions() } });
    router.get('/me', async (request) => ({ user: (await request.session()).get('user') ?? null }));
    router.post('/sign-in/{user}', async (request) => {
      (await request.session()).set('user', request.params.user);
      return {};
    });
    return listener;
  },
  'koa-session, in memory': () => koaSession({ store: mapStore() }),
  'koa-session, in its cookie': () => koaSession({}),
  async 'express-session'() {
    const { default: session } = await import('express-session');
    const app = await expressApp();
    app.use(session({ secret, resave: false, saveUninitialized: false, store: new session.MemoryStore() }));
    app.get('/me', (req, res) => {
      res.json({ user: req.session.user ?? null });
    });
    app.post('/sign-in/:user', (req, res) => {
      req.session.user = req.params.user;
      res.json({});
    });
    return app;
  },
};

// express-session warns against its memory store in production, which is not what is measured here.
console.warn = () => {};

expose({ serve: async (name, host) => listen(await apps[name](host)), cpuTime });
