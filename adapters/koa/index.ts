export type { AdoptOptions } from '../../src/adoption/adopt-options.js';
export type { WithOptions } from '../../src/adoption/with-options.js';
export type { WrappedMiddleware } from '../shared/wrap-native.js';
export { fromKoa } from './from-koa.js';
export { Router } from './router.js';
export type { KoaWithMiddleware } from './with.js';
