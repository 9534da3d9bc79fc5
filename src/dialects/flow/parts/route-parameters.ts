import { brand } from '../../../common/brand.js';
import { BothwaysError, describe } from '../../../common/errors.js';
import { isPlainObject } from '../../../common/options.js';

/** Routing parameters as an app passes them: a `RouteParameters` instance or a plain object. */
export type GivenParameters = RouteParameters | Readonly<Record<string, unknown>>;

/**
 * Request data for route part handlers, such as the scheme or the locale. The parameters are immutable and are part of
 * the cache key. Set them in a host middleware that runs before the router.
 *
 * @example
 * ctx.state.routingParameters = RouteParameters.createEmpty().withParameter('scheme', ctx.protocol);
 */
export class RouteParameters {
  readonly #values: Readonly<Record<string, unknown>>;

  /** Creates parameters from a shallow copy of `values`. */
  constructor(values: Readonly<Record<string, unknown>> = {}) {
    this.#values = { ...values };
  }

  /** Creates an empty set of parameters. */
  static createEmpty(): RouteParameters {
    return new RouteParameters();
  }

  /** Returns a copy with a parameter added or replaced. */
  withParameter(name: string, value: unknown): RouteParameters {
    return new RouteParameters({ ...this.#values, [name]: value });
  }

  /** Returns whether a parameter is set. */
  has(name: string): boolean {
    return Object.hasOwn(this.#values, name);
  }

  /** Returns a parameter's value, or `undefined` if it is not set. */
  getValue(name: string): unknown {
    return this.has(name) ? this.#values[name] : undefined;
  }

  /** Returns the parameters as a plain object. */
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
