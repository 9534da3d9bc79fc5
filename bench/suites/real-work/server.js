import { rm, stat } from 'node:fs/promises';
import { z } from 'zod';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { expressApp, koaWith, routerOn } from '../../harness/hosts.js';
import { listen } from '../../harness/listen.js';
import { cpuTime } from '../../harness/stopwatch.js';
import { routesOf } from '../../harness/tables.js';

// One app, written four times in the way that each stack's manual suggests. A peer's parser is on the one route that
// needs it, so that no request pays for another's.

const OTHER_ROUTES = routesOf('small');
const HELLO = { hello: 'world' };
const INVALID = { error: 'The input is not valid.' };
const STATE = Object.entries({ user: 'ada', tenant: 'club', locale: 'en' });

const Order = z.object({
  customer: z.object({ name: z.string().min(1), email: z.email() }),
  items: z.array(z.object({ sku: z.string(), quantity: z.int().positive(), price: z.number() })),
  express: z.boolean(),
  note: z.string().max(500).optional(),
});
const Member = z.object({ name: z.string().min(1), email: z.email(), age: z.int(), city: z.string() });
/** bothways converts a form's text to the types of the schema. The peers have zod do it. */
const CoercedMember = Member.extend({ age: z.coerce.number().int() });

const ordered = ({ customer, items }) => ({ customer: customer.name, items: items.length });
const joined = ({ name, age, city }) => ({ name, age, city });
const found = ({ q, page }, { user, tenant, locale }) => ({ q, page, user, tenant, locale });

const apps = {
  async bothways(host, folder) {
    const { file } = await load('bothways');
    const { router, listener } = await routerOn(host);
    const middleware = STATE.map(([key, value]) => async (request, next) => {
      request.state[key] = value;
      return await next();
    });
    for (const { verb, pattern } of OTHER_ROUTES) router[verb](pattern, () => HELLO);
    router.post('/orders', { validate: Order }, (request) => ordered(request.data));
    router.post('/members', { validate: Member }, (request) => joined(request.data));
    router.get('/search', { middleware }, (request) => found(request.query, request.state));
    router.get('/manuals/{name}', (request) => file(request.params.name, { root: folder }));
    router.post('/photos', { uploads: { directory: folder } }, async (request) => {
      const { name, size } = (await request.files()).file;
      return { name, size };
    });
    return listener;
  },

  async "Koa's usual parts"(_host, folder) {
    const { Router } = await import('@koa/router');
    const { koaBody } = await import('koa-body');
    const { default: send } = await import('koa-send');
    const router = new Router();
    const validated = (schema, answer) => (ctx) => {
      const { success, data } = schema.safeParse(ctx.request.body);
      if (!success) ctx.status = 400;
      ctx.body = success ? answer(data) : INVALID;
    };
    const middleware = STATE.map(([key, value]) => async (ctx, next) => {
      ctx.state[key] = value;
      await next();
    });
    for (const { verb, colonPattern } of OTHER_ROUTES) router[verb](colonPattern, (ctx) => void (ctx.body = HELLO));
    router.post('/orders', koaBody(), validated(Order, ordered));
    router.post('/members', koaBody(), validated(CoercedMember, joined));
    router.get('/search', ...middleware, (ctx) => void (ctx.body = found(ctx.query, ctx.state)));
    router.get('/manuals/:name', (ctx) => send(ctx, ctx.params.name, { root: folder }));
    router.post('/photos', koaBody({ multipart: true, formidable: { uploadDir: folder } }), async (ctx) => {
      const { originalFilename, size, filepath } = ctx.request.files.file;
      await rm(filepath);
      ctx.body = { name: originalFilename, size };
    });
    return koaWith(router.routes());
  },

  async "Express's usual parts"(_host, folder) {
    const { default: express } = await import('express');
    const { default: multer } = await import('multer');
    const app = await expressApp();
    const validated = (schema, answer) => (req, res) => {
      const { success, data } = schema.safeParse(req.body);
      if (success) res.json(answer(data));
      else res.status(400).json(INVALID);
    };
    const middleware = STATE.map(([key, value]) => async (_req, res, next) => {
      res.locals[key] = value;
      next();
    });
    for (const { verb, colonPattern } of OTHER_ROUTES) app[verb](colonPattern, (_req, res) => void res.json(HELLO));
    app.post('/orders', express.json(), validated(Order, ordered));
    app.post('/members', express.urlencoded(), validated(CoercedMember, joined));
    app.get('/search', ...middleware, (req, res) => void res.json(found(req.query, res.locals)));
    app.get('/manuals/:name', (req, res) => res.sendFile(req.params.name, { root: folder }));
    app.post('/photos', multer({ dest: folder }).single('file'), async (req, res) => {
      await rm(req.file.path);
      res.json({ name: req.file.originalname, size: req.file.size });
    });
    return app.use((error, _req, res, _next) => res.sendStatus(error.status ?? 500));
  },

  async Fastify(_host, folder) {
    const { default: fastify } = await import('fastify');
    const app = fastify();
    await app.register(import('@fastify/formbody'));
    await app.register(import('@fastify/multipart'), { limits: { fileSize: 100 * 2 ** 20 } });
    const validated = (schema, answer) => (request, reply) => {
      const { success, data } = schema.safeParse(request.body);
      if (success) return answer(data);
      reply.code(400);
      return INVALID;
    };
    for (const [key] of STATE) app.decorateRequest(key, '');
    const preHandler = STATE.map(([key, value]) => async (request) => {
      request[key] = value;
    });
    for (const { verb, colonPattern } of OTHER_ROUTES) app[verb](colonPattern, () => HELLO);
    app.post('/orders', validated(Order, ordered));
    app.post('/members', validated(CoercedMember, joined));
    app.get('/search', { preHandler }, (request) => found(request.query, request));
    // The plugin removes the files after the response.
    app.post('/photos', async (request) => {
      const saved = await request.saveRequestFiles({ tmpdir: folder });
      const [{ filename, filepath }] = saved.files ?? saved;
      return { name: filename, size: (await stat(filepath)).size };
    });
    await app.ready();
    return app.routing.bind(app);
  },
};

expose({
  serve: async (name, host, folder) => listen(await apps[name](host, folder)),
  cpuTime,
});
