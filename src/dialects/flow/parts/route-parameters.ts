import { brand } from '../../../common/brand.js';
import { BothwaysError, describe } from '../../../common/errors.js';
import { isPlainObject } from '../../../common/options.js';

/** Routing parameters as an app passes them. */
export type GivenParameters = RouteParameters | Readonly<Record<string, unknown>>;

/**
 * What part handlers may know besides the path, such as the scheme or the locale. They are part of the cache key.
 *
 * @example
 * ctx.state.routingParameters = RouteParameters.createEmpty().withParameter('scheme', ctx.protocol);
 */
export class RouteParameters {
  readonly #values: Readonly<Record<string, unknown>>;

  constructor(values: Readonly<Record<string, unknown>> = {}) {
    this.#values = { ...values };
  }

  static createEmpty(): RouteParameters {
    return new RouteParameters();
  }

  /** A copy with one more parameter. */
  withParameter(name: string, value: unknown): RouteParameters {
    return new RouteParameters({ ...this.#values, [name]: value });
  }

  has(name: string): boolean {
    return Object.hasOwn(this.#values, name);
  }

  /** `undefined` if there is no such parameter. */
  getValue(name: string): unknown {
    return this.has(name) ? this.#values[name] : undefined;
  }

  toJSON(): Record<string, unknown> {
    return { ...this.#values };
  }
}

const isRouteParameters = brand(RouteParameters, 'RouteParameters');

export function parametersFrom(given: unknown): RouteParameters {
  if (isRouteParameters(given)) return given;
  if (given === undefined || given === null || isPlainObject(given)) return new RouteParameters(given ?? {});
  const message = `Routing parameters go in an object, like { scheme: 'https' }, not ${describe(given)}.`;
  throw new BothwaysError('E_INVALID_OPTION', message);
}
