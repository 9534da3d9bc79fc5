export { fromExpress } from './from-express.js';
export { Router } from './router.js';
