export type { Classes } from '../shared/class-registry.js';
export {
  type Luminova,
  type LuminovaBindOptions,
  type LuminovaCallback,
  type LuminovaOptions,
  luminova,
} from './luminova.js';
export { Segments } from './segments.js';
export { ANY_METHODS, STATUS_ERROR, STATUS_SILENCE, STATUS_SUCCESS, trigger } from './status.js';
