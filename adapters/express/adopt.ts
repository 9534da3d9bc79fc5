import type { NextFunction, Request, Response } from 'express';
import { type AdoptOptions, adoptOptions } from '../../src/adoption/adopt-options.js';
import type { Adoption } from '../../src/adoption/adoption.js';
import { adoptionsOf, adoptRoutes } from '../../src/adoption/adoptions.js';
import { isExpressApp, isExpressRouter } from '../../src/adoption/hosts/express-layers.js';
import { watchExpress, wrapMethod } from '../../src/adoption/hosts/watch.js';
import { CallSite } from '../../src/common/call-site.js';
import { checkOptions } from '../../src/common/options.js';
import { splitUrl } from '../../src/http/split-url.js';
import { NO_OFFER } from '../../src/routing/dispatch/fallback.js';
import { UnmatchedRequest } from '../../src/routing/dispatch/unmatched.js';
import { type AnyRouter, type Core, coreOf } from '../../src/routing/router.js';
import { leaveFallback } from '../shared/fallbacks.js';
import { safeMountPath } from '../shared/mount-path.js';
import { notAdoptable } from '../shared/not-adoptable.js';
import { type App, ExpressExchange } from './exchange.js';
import { appendLastResort } from './last-resort.js';
import { indexExpressRouter } from './router-index.js';

/** An Express app or router. */
export type AdoptableByExpress = ((...args: never[]) => unknown) & { readonly use: unknown; readonly route: unknown };

export function adoptExpress(router: AnyRouter, target: unknown, options: AdoptOptions = {}): void {
  const source = new CallSite();
  if (!isExpressApp(target) && !isExpressRouter(target)) notAdoptable(target, 'an Express app or router', source);
  checkOptions(options, adoptOptions, source);
  const adoption = adoptRoutes(router, target, source);
  watchExpress(target, options.index ? indexExpressRouter : undefined);
  if (options.allowedMethods) answerWrongMethods(adoption, coreOf(router));
}

const answering = new WeakSet<Adoption>();

/** Leaves a fallback on each request that enters the app or router. It looks at the routes only if nothing answers. */
function answerWrongMethods(adoption: Adoption, { table, links }: Core): void {
  if (answering.has(adoption)) return;
  answering.add(adoption);
  const { target } = adoption;
  wrapMethod(target, 'handle', (handle, args) => {
    const [req, res, next] = args as [Request, Response, NextFunction];
    const app = (isExpressApp(target) ? target : req.app) as App | undefined;
    // Express answers OPTIONS by itself.
    if (app && req.method !== 'OPTIONS') {
      // At the door of an app, `req` is not an Express request yet, and has no `path`.
      const location = { path: splitUrl(req.url).path, mountPath: safeMountPath(req.baseUrl ?? '') };
      const offer = () => {
        // A new exchange, because middleware such as method-override may have changed the method since.
        const exchange = new ExpressExchange(req, res, next, location);
        const allowed = adoptionsOf(table)!.otherMethodsAt(adoption, exchange);
        const unmatched = new UnmatchedRequest(links, exchange);
        return allowed.length > 0 ? unmatched.wrongMethod(allowed) : NO_OFFER;
      };
      leaveFallback(new ExpressExchange(req, res, next, location), { offer });
      appendLastResort(app);
    }
    return handle();
  });
}
