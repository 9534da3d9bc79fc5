import { type AdoptOptions, adoptOptions } from '../../src/adoption/adopt-options.js';
import { adoptRoutes } from '../../src/adoption/adoptions.js';
import { isKoaApp, isKoaRouter } from '../../src/adoption/hosts/koa.js';
import { watchKoa } from '../../src/adoption/hosts/watch.js';
import { CallSite } from '../../src/common/call-site.js';
import { checkOptions } from '../../src/common/options.js';
import { type AnyRouter, coreOf } from '../../src/routing/router.js';
import { notAdoptable } from '../shared/not-adoptable.js';
import { answerWrongMethods } from './allowed-methods.js';
import { indexKoaRouter } from './router-index.js';

/** A Koa app or a `@koa/router`. */
export type AdoptableByKoa =
  | { readonly middleware: readonly unknown[]; readonly callback: unknown }
  | { readonly stack: readonly { readonly path: string | RegExp; readonly methods: readonly string[] }[] };

export function adoptKoa(router: AnyRouter, target: unknown, options: AdoptOptions = {}): void {
  const source = new CallSite();
  if (!isKoaApp(target) && !isKoaRouter(target)) notAdoptable(target, 'a Koa app or a @koa/router', source);
  checkOptions(options, adoptOptions, source);
  adoptRoutes(router, target, source);
  if (options.index) watchKoa(target, indexKoaRouter);
  if (options.allowedMethods) watchKoa(target, (koaRouter) => answerWrongMethods(koaRouter, coreOf(router).links));
}
