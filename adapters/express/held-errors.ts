import type { ErrorRequestHandler, Request } from 'express';
import { isHeld, watchResponseEnd } from '../shared/response-end.js';

/**
 * Express's final handler destroys the socket when it gets an error after a response. On the bare host that response
 * has left by then, so one that is still held must leave first.
 */
const bothwaysHeldErrors: ErrorRequestHandler = (error: unknown, req, res, next) => {
  if (isHeld(res) && res.writableEnded) watchResponseEnd(req, res, () => next(error));
  else next(error);
};

const apps = new WeakSet<object>();

/** Appends the error handler to the outermost app that is known, once. */
export function appendHeldErrorHandler(app: Request['app'] & { parent?: Request['app'] }): void {
  if (app.parent) return appendHeldErrorHandler(app.parent);
  if (apps.has(app)) return;
  apps.add(app);
  app.use(bothwaysHeldErrors);
}
