import { type Awaitable, andThen } from '../../../common/awaitable.js';
import { decode } from '../../../matching/values.js';
import { valueAt } from '../values.js';
import { endOfValue, writeValue } from './plain-part.js';
import { MatchResult, ResolveResult } from './results.js';
import { RouteParameters } from './route-parameters.js';

/**
 * The base class for route part handlers, which customize how a dynamic part is matched and written to links.
 *
 * Each call gets a new instance, so async methods can safely use `this.value`. Use `static inject` to pass shared
 * services to the constructor. Results are cached, so a handler cannot access the request: use `this.parameters`.
 *
 * @example
 * class DigitsPart extends DynamicRoutePart {
 *   override matchValue(text: string) {
 *     return /^\d+$/.test(text) && new MatchResult(Number(text));
 *   }
 * }
 */
export class DynamicRoutePart<Options = Record<string, unknown>> {
  /** The part's name: `page` for `{page}`. */
  readonly name: string = '';
  /** The `options` of this part's entry in `routeParts`. Defaults to an empty object. */
  readonly options = {} as Readonly<Options>;
  /** The routing parameters of the current match or link. */
  readonly parameters: RouteParameters = RouteParameters.createEmpty();
  /** The static text that follows the part in the pattern, or `''` if there is none. */
  readonly splitString: string = '';
  /** Whether the part should be lower-cased in links, according to the `toLowerCase` settings. */
  readonly lowerCase: boolean = true;
  /** The part's value in the route's `defaults`, or `undefined` if it has none. */
  readonly defaultValue: unknown;
  /** The result of `matchValue` or `resolveValue`. Set it before returning `true` from either method. */
  value: unknown;

  /**
   * Decides whether the part matches the remaining path. By default it passes the result of `findValueToMatch` to
   * `matchValue`. An override cannot change how much of the path is consumed: `findValueToMatch` decides that.
   *
   * @returns What `matchValue` can return. `true` without a `this.value` leaves the decision to `matchValue`.
   * @example
   * class HttpsPart extends DynamicRoutePart {
   *   override matchWithParameters(routePath: string, parameters: RouteParameters) {
   *     return parameters.getValue('scheme') === 'https' && super.matchWithParameters(routePath, parameters);
   *   }
   * }
   */
  matchWithParameters(routePath: string, _parameters: RouteParameters): Awaitable<boolean | MatchResult> {
    return andThen(this.findValueToMatch(routePath), (text) => this.matchValue(text));
  }

  /**
   * Decides whether the part can be written from the route values. By default it passes the result of
   * `findValueToResolve` to `resolveValue`.
   *
   * @returns What `resolveValue` can return. `true` without a `this.value` leaves the decision to `resolveValue`.
   */
  resolveWithParameters(
    routeValues: Readonly<Record<string, unknown>>,
    _parameters: RouteParameters,
  ): Awaitable<boolean | ResolveResult> {
    return andThen(this.findValueToResolve(routeValues), (value) => this.resolveValue(value));
  }

  /**
   * Returns the prefix of the remaining path that this part consumes. By default, that is the text up to `splitString`,
   * within one segment. Override this method to consume several segments.
   */
  protected findValueToMatch(routePath: string): Awaitable<string> {
    return routePath.slice(0, endOfValue(routePath, 0, this.splitString));
  }

  /**
   * Converts text from the path to a route value. The text is still percent-encoded and may be empty. By default, any
   * non-empty text matches and is decoded.
   *
   * @returns A `MatchResult`, `true` after setting `this.value`, or `false` if the text does not match.
   */
  protected matchValue(requestPath: string): Awaitable<boolean | MatchResult> {
    return requestPath !== '' && new MatchResult(decode(requestPath));
  }

  /** Selects the route value to pass to `resolveValue`. By default, it is the value under the part's name. */
  protected findValueToResolve(routeValues: Readonly<Record<string, unknown>>): unknown {
    return valueAt(routeValues, this.name.split('.'));
  }

  /**
   * Converts a route value, which is `undefined` if missing, to text for the path. An override must percent-encode the
   * text itself.
   *
   * @returns A `ResolveResult`, `true` after setting `this.value`, or `false` if the value cannot be resolved.
   */
  protected resolveValue(value: unknown): Awaitable<boolean | ResolveResult> {
    const written = writeValue(value, this.splitString, this.lowerCase);
    return written !== undefined && new ResolveResult(written);
  }
}
