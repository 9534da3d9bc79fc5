export { ANY as ANY_METHOD, ANY as ANY_METHODS } from '../../matching/entry.js';
export type { Classes } from '../shared/class-registry.js';
export { type BindOptions, type Luminova, type LuminovaCallback, type LuminovaOptions, luminova } from './luminova.js';
export { Segments } from './segments.js';
export { STATUS_ERROR, STATUS_SILENCE, STATUS_SUCCESS, trigger } from './status.js';
