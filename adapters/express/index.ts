export type { AdoptOptions } from '../../src/adoption/adopt-options.js';
export type { WithOptions } from '../../src/adoption/with-options.js';
export type { WrappedMiddleware } from '../shared/wrap-native.js';
export { fromExpress } from './from-express.js';
export { Router } from './router.js';
export type { ExpressWithMiddleware } from './with.js';
