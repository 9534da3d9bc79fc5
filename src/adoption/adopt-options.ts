import { aBoolean, shape } from '../common/options.js';

/** The options of `router.adopt()`. */
export interface AdoptOptions {
  /**
   * Makes each adopted router try only the layers that can match a request, instead of all of them. The router behaves
   * as before. On a version that bothways does not know, it warns and changes nothing. Defaults to `false`.
   *
   * @example
   * router.adopt(app, { index: true });
   */
  index?: boolean | undefined;
  /**
   * Answers a known path with another method with 405 and an `Allow` header, if nothing else in the app answers. Ahead
   * of a catch-all handler, mount `router.fallback()`. Defaults to `false`.
   *
   * @example
   * router.adopt(app, { allowedMethods: true });
   */
  allowedMethods?: boolean | undefined;
}

export const adoptOptions = shape<AdoptOptions>({ index: aBoolean, allowedMethods: aBoolean });
