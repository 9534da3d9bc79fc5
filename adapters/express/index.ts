export type { WrappedMiddleware } from '../shared/wrap-native.js';
export { fromExpress } from './from-express.js';
export { Router } from './router.js';
