export type { WrappedMiddleware } from '../shared/wrap-native.js';
export { fromKoa } from './from-koa.js';
export { Router } from './router.js';
