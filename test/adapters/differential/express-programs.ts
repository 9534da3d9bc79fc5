import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';

const LONG = 'compress me '.repeat(300);

/** What a function does before it answers or calls `next`. */
const EFFECTS = {
  header: (_req, res) => res.set('X-One', '1'),
  list: (_req, res) => res.append('Link', ['</a>', '</b>']),
  remove: (_req, res) => res.removeHeader('X-Upstream'),
  cookie: (_req, res) => res.cookie('a', '1'),
  secondCookie: (_req, res) => res.clearCookie('b'),
  vary: (_req, res) => res.vary('Cookie'),
  csv: (_req, res) => res.type('csv'),
  attachment: (_req, res) => res.attachment('a b.txt'),
  created: (_req, res) => res.status(201),
  teapot: (_req, res) => Object.assign(res, { statusCode: 418, statusMessage: 'Short and stout' }),
  params: (req) => (req.params = { parsed: 1 }),
};

const ANSWERS = {
  text: (_req, res) => res.send('héllo'),
  long: (_req, res) => res.send(LONG),
  bytes: (_req, res) => res.send(Buffer.from(LONG)),
  json: (req, res) => res.json({ text: LONG, params: { ...req.params } }),
  statusOnly: (_req, res) => res.sendStatus(403),
  noContent: (_req, res) => res.sendStatus(204),
  redirect: (_req, res) => res.redirect('/elsewhere'),
  file: (_req, res) => res.sendFile(fileURLToPath(import.meta.url), { dotfiles: 'allow' }),
  missingFile: (_req, res) => res.sendFile('/no/such/file'),
  end: (_req, res) => res.end(),
  endThenStatus: (_req, res) => (res.end('raw'), res.status(500)),
  writeHead: (_req, res) => res.writeHead(202, 'Fine', { 'Content-Type': 'text/plain' }).end('raw'),
  writes: (_req, res) => (res.write('first '), res.flush?.(), setImmediate(() => res.end('second'))),
  flushThenEnd: (_req, res) => (res.flushHeaders(), res.end('later')),
  smallPipe: (_req, res) => Readable.from(['a', 'b', 'c']).pipe(res.type('txt')),
  largePipe: (_req, res) => Readable.from(Array(60).fill(LONG)).pipe(res.type('txt')),
  throw: () => {
    throw new Error('thrown');
  },
  refuse: (_req, _res, next) => next(Object.assign(new Error('Refused'), { status: 400 })),
  failAfterWrite: (_req, res, next) => (res.write('first'), setImmediate(() => next(new Error('late')))),
  passOn: (_req, _res, next) => next(),
  writeThenPassOn: (_req, res, next) => (res.write('first '), next()),
};

const AROUND = {
  pass: (_req, _res, next) => next(),
  passLater: (_req, _res, next) => setImmediate(() => next()),
  skipRoute: (_req, _res, next) => next('route'),
  failFirst: (_req, _res, next) => next(new Error('first')),
  patchSend: (_req, res, next) => {
    const send = res.send.bind(res);
    res.send = (body) => (res.set('X-Sent', typeof body), send(body));
    next();
  },
  onHeaders: (_req, res, next) => {
    const writeHead = res.writeHead.bind(res);
    res.writeHead = (...args) => (res.set('X-Last', String(args[0])), writeHead(...args));
    next();
  },
};

const ERROR_HANDLERS = {
  rescue: (error, _req, res, next) => (res.headersSent ? next(error) : res.status(502).send(error.message)),
  relabel: (error, _req, _res, next) => next(new Error(`relabelled ${error.message}`)),
};

const effects = fc.array(fc.constantFrom(...Object.keys(EFFECTS)), { maxLength: 3 });
const stepOf = (actions) => fc.record({ effects, action: fc.constantFrom(...Object.keys(actions)) });
const middlewareStep = fc.oneof(stepOf(AROUND), stepOf({ pass: AROUND.pass }));

export const expressPrograms = fc
  .tuple(
    fc.array(middlewareStep, { maxLength: 2 }),
    stepOf(ANSWERS),
    fc.array(stepOf(ERROR_HANDLERS), { maxLength: 2 }),
  )
  .map(([middleware, handler, errorHandlers]) => [...middleware, handler, ...errorHandlers]);

export function expressFunctionOf({ effects: names, action }) {
  return (
    ERROR_HANDLERS[action] ??
    ((req, res, next) => {
      for (const name of names) EFFECTS[name](req, res);
      ({ ...AROUND, ...ANSWERS })[action](req, res, next);
    })
  );
}
