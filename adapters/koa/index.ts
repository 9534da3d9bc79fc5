export type { WrappedMiddleware } from '../shared/native.js';
export { fromKoa } from './from-koa.js';
export { Router } from './router.js';
