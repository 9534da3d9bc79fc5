import type { IncomingMessage, RequestListener } from 'node:http';
import type { ErrorRequestHandler, RequestHandler } from 'express';
import type { Context, Middleware } from 'koa';
import type { AnyRouter } from '../../src/routing/router.js';
import { listenerFor } from '../node/router.js';
import { HOST } from '../shared/symbols.js';

const errors = new WeakMap<IncomingMessage, unknown>();

/** The error that a request has left with an app of {@link appFor}. */
export function errorOf(req: IncomingMessage | undefined): unknown {
  return req && errors.get(req);
}

/** An app of the router's own host, with nothing else in it. */
export async function appFor(router: AnyRouter): Promise<RequestListener> {
  const hosted = router as AnyRouter & { [HOST]?: string; middleware(): unknown };
  if (hosted[HOST] === 'koa') {
    const app = new (await import('koa')).default();
    app.on('error', (error, { req }: Context) => errors.set(req, error));
    return app.use(hosted.middleware() as Middleware).callback();
  }
  if (hosted[HOST] === 'express') {
    const note: ErrorRequestHandler = (error, req, _res, next) => {
      errors.set(req, error);
      next(error);
    };
    // Express logs errors in every other environment.
    const app = (await import('express')).default().set('env', 'test');
    return app.use(hosted.middleware() as RequestHandler, note);
  }
  return listenerFor(router);
}
