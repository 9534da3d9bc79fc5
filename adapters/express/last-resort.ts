import type { Server } from 'node:http';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { asError } from '../../src/http/as-error.js';
import { hasFallbacks, rankOffers, takeFallbackResponse } from '../shared/fallbacks.js';
import type { App, ExpressExchange } from './exchange.js';

// Express never returns to a middleware after `next()`. To answer once every other route has passed, the adapter
// appends a middleware to the app.

/** Sends the routers' answer to an unmatched request now, or passes the request on if they have none. */
export const bothwaysFallback: RequestHandler = (req, res, next) => {
  if (res.headersSent || !hasFallbacks(req)) next();
  else sendFallback(req, next, { onDeclined: next });
};

const appsWithLastResort = new WeakSet<App>();

/** Appends the middleware to the outermost app that is known, once. */
export function appendLastResort(app: App): void {
  if (app.parent) return appendLastResort(app.parent);
  if (appsWithLastResort.has(app)) return;
  appsWithLastResort.add(app);
  app.use(function bothwaysLastResort(req, res, next) {
    if (res.headersSent || !hasFallbacks(req)) return next();
    if (isServedDirectly(app, req) && lastLayerOf(app) === ownLayer) return bothwaysFallback(req, res, next);
    // Routes may follow: those added to the app since, or those of an outer app that this one cannot see, as when it
    // hangs on an express.Router(). So let Express reach its own 404, and replace that.
    rankOffers(req).then(
      (offers) => {
        if (offers.length > 0) replaceFinal404(req, res, next);
        next();
      },
      (error: unknown) => next(asError(error)),
    );
  });
  const ownLayer = lastLayerOf(app) ?? 'unknown';
}

function isServedDirectly(app: App, req: Request): boolean {
  return (req.socket as { server?: Server }).server?.listeners('request').includes(app) === true;
}

/** The last layer that is no error handler. Express 4 keeps its router in `_router`, and Express 5 in `router`. */
function lastLayerOf(app: App): unknown {
  const routers = app as Partial<Record<'_router' | 'router', { stack?: { handle?: { length: number } }[] }>>;
  return (routers._router ?? routers.router)?.stack?.findLast(({ handle }) => handle?.length !== 4);
}

/** The headers that Express sets on its own 404. */
const FINAL_HEADERS = ['Content-Security-Policy', 'X-Content-Type-Options', 'Content-Type', 'Content-Length'];

function replaceFinal404(req: Request, res: Response, next: NextFunction): void {
  const end = res.end.bind(res) as (...args: unknown[]) => Response;
  const earlier = FINAL_HEADERS.map((name) => [name, res.getHeader(name)] as const);
  const undo404 = () => {
    if (res.headersSent) return;
    Object.assign(res, { statusCode: 200, statusMessage: '' });
    for (const [name, value] of earlier) {
      if (value === undefined) res.removeHeader(name);
      else res.setHeader(name, value);
    }
  };
  res.end = (...args: unknown[]) => {
    if (!hasFallbacks(req) || !isFinal404(req, res)) return end(...args);
    sendFallback(req, next, { onTaken: undo404, onDeclined: () => end(...args) });
    return res;
  };
}

/** Each router resets `req.next` when the request leaves it, so it is unset only after the outermost one. */
function isFinal404(req: Request, res: Response): boolean {
  const isDefaultPage = res.statusCode === 404 && res.getHeader('content-security-policy') === "default-src 'none'";
  return isDefaultPage && req.next === undefined && !res.headersSent;
}

function sendFallback(
  req: Request,
  next: NextFunction,
  { onTaken, onDeclined }: { onTaken?: () => void; onDeclined: () => void },
): void {
  takeFallbackResponse<ExpressExchange>(req)
    .then((taken) => {
      if (taken === undefined) return onDeclined();
      onTaken?.();
      taken.exchange.downstream = next;
      taken.exchange.send(taken.response);
    })
    .catch((error: unknown) => {
      onTaken?.();
      next(asError(error));
    });
}
