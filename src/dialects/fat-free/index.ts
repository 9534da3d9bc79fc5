export type { Classes } from '../shared/class-registry.js';
export type { FatFreeMapOptions, FatFreeRouteOptions } from './declarations.js';
export {
  type FatFree,
  type FatFreeConfigOptions,
  type FatFreeHandler,
  type FatFreeOptions,
  fatFree,
} from './fat-free.js';
export type { TokenValues } from './token-values.js';
