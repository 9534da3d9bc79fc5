import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';

const LONG = 'compress me '.repeat(300);

async function* failing() {
  yield LONG;
  await turn();
  throw new Error('midway');
}

/** What a function does before it answers or calls `next`. */
const EFFECTS = {
  wait: () => turn(),
  header: (ctx) => ctx.set('X-One', '1'),
  list: (ctx) => ctx.append('Link', ['</a>', '</b>']),
  remove: (ctx) => ctx.remove('X-Upstream'),
  cookie: (ctx) => ctx.cookies.set('a', '1'),
  secondCookie: (ctx) => ctx.cookies.set('b', '2', { httpOnly: false }),
  vary: (ctx) => ctx.vary('Cookie'),
  csv: (ctx) => (ctx.type = 'csv'),
  etag: (ctx) => (ctx.etag = 'v1'),
  attachment: (ctx) => ctx.attachment('a b.txt'),
  created: (ctx) => (ctx.status = 201),
  missing: (ctx) => (ctx.status = 404),
  teapot: (ctx) => Object.assign(ctx, { status: 418, message: 'Short and stout' }),
  params: (ctx) => (ctx.params = { parsed: 1 }),
};

const ANSWERS = {
  text: (ctx) => (ctx.body = 'héllo'),
  markup: (ctx) => (ctx.body = `<p>${LONG}`),
  empty: (ctx) => (ctx.body = ''),
  bytes: (ctx) => (ctx.body = Buffer.from(LONG)),
  json: (ctx) => (ctx.body = { text: LONG, params: { ...ctx.params } }),
  zero: (ctx) => (ctx.body = 0),
  null: (ctx) => (ctx.body = null),
  statusOnly: (ctx) => (ctx.status = 403),
  lengthOnly: (ctx) => Object.assign(ctx, { status: 200, length: 100 }),
  notModified: (ctx) => Object.assign(ctx, { body: 'stale', status: 304 }),
  redirect: (ctx) => ctx.redirect('/elsewhere'),
  stream: (ctx) => (ctx.body = Readable.from([LONG, LONG])),
  sizedStream: (ctx) => Object.assign(ctx, { body: Readable.from(['ab'], { objectMode: false }), length: 2 }),
  failingStream: (ctx) => (ctx.body = Readable.from(failing())),
  refuse: (ctx) => ctx.throw(400, 'Refused', { headers: { 'X-Why': 'because' } }),
  fail: () => Promise.reject(new Error('early')),
  flushThenText: async (ctx) => (ctx.flushHeaders(), await turn(), (ctx.body = 'later')),
  flushThenStream: (ctx) => (ctx.flushHeaders(), (ctx.body = Readable.from([LONG]))),
  writeThenBody: (ctx) => (ctx.res.write('first '), (ctx.body = 'second')),
  end: (ctx) => ctx.res.end('raw'),
  writeHead: (ctx) => ((ctx.respond = false), ctx.res.writeHead(202, 'Fine', { 'X-Raw': '1' }).end('raw')),
  endLater: (ctx) => ((ctx.respond = false), setImmediate(() => ctx.res.end('raw'))),
  pipeline: (ctx) => pipeline(Readable.from(Array(30).fill(LONG)), ctx.res),
  failAfterWrite: async (ctx) => (ctx.res.write('first'), await turn(), Promise.reject(new Error('late'))),
  failAfterEnd: (ctx) => (ctx.res.end('raw'), Promise.reject(new Error('late'))),
};

const AROUND = {
  pass: (_ctx, next) => next(),
  observe: async (ctx, next) => {
    await next();
    ctx.set('X-Saw', `${ctx.status} ${ctx.message} ${ctx.type} ${ctx.length} ${ctx.body === undefined}`);
  },
  replace: async (ctx, next) => {
    await next();
    if (typeof ctx.body === 'string' && !ctx.headerSent) ctx.body = { was: ctx.body };
  },
  restatus: async (ctx, next) => {
    await next();
    if (ctx.status === 200) ctx.status = 203;
  },
  rescue: (ctx, next) => next().catch((error) => Object.assign(ctx, { status: 502, body: error.message })),
  failAfter: async (_ctx, next) => {
    await next();
    throw new Error('after');
  },
};

const effects = fc.array(fc.constantFrom(...Object.keys(EFFECTS)), { maxLength: 3 });
const stepOf = (actions) => fc.record({ effects, action: fc.constantFrom(...Object.keys(actions)) });

export const koaPrograms = fc
  .tuple(fc.array(stepOf(AROUND), { maxLength: 2 }), stepOf(ANSWERS))
  .map(([middleware, handler]) => [...middleware, handler]);

export function koaFunctionOf({ effects: names, action }) {
  return async (ctx, next) => {
    for (const name of names) await EFFECTS[name](ctx);
    await { ...AROUND, ...ANSWERS }[action](ctx, next);
  };
}
