import type { IncomingMessage, RequestListener } from 'node:http';
import type { ErrorRequestHandler, RequestHandler } from 'express';
import type { Context, Middleware } from 'koa';
import type { AnyRouter } from '../../src/routing/router.js';
import { listenerFor } from '../node/router.js';
import { HOST } from '../shared/symbols.js';

const errors = new WeakMap<IncomingMessage, unknown>();

/** Returns the error that reached the host's error handling for this request, in an app built by {@link appFor}. */
export function errorOf(req: IncomingMessage | undefined): unknown {
  return req && errors.get(req);
}

/** Builds an app for the router's host (Koa, Express or plain Node) that contains only the router. */
export async function appFor(router: AnyRouter): Promise<RequestListener> {
  const hosted = router as AnyRouter & { [HOST]?: string; middleware(): unknown };
  if (hosted[HOST] === 'koa') {
    const app = new (await import('koa')).default();
    app.on('error', (error, { req }: Context) => errors.set(req, error));
    return app.use(hosted.middleware() as Middleware).callback();
  }
  if (hosted[HOST] === 'express') {
    const recordError: ErrorRequestHandler = (error, req, _res, next) => {
      errors.set(req, error);
      next(error);
    };
    // Express logs errors unless its env is "test".
    const app = (await import('express')).default().set('env', 'test');
    return app.use(hosted.middleware() as RequestHandler, recordError);
  }
  return listenerFor(router);
}
