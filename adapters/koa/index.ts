export { fromKoa } from './from-koa.js';
export { Router } from './router.js';
