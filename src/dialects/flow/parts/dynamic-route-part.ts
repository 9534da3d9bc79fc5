import type { Awaitable } from '../../../common/awaitable.js';
import { decode } from '../../../matching/values.js';
import { valueAt } from '../values.js';
import { endOfValue, writeValue } from './plain-part.js';
import { MatchResult, ResolveResult } from './results.js';
import { RouteParameters } from './route-parameters.js';

/**
 * The base of a route part handler. Each call gets an instance of its own, so a method may wait and still use
 * `this.value`. `static inject` fills the constructor with shared services.
 *
 * @example
 * class DigitsPart extends DynamicRoutePart {
 *   override matchValue(text: string) {
 *     return /^\d+$/.test(text) && new MatchResult(Number(text));
 *   }
 * }
 */
export class DynamicRoutePart<Options = Record<string, unknown>> {
  /** The name between the braces. */
  readonly name: string = '';
  /** The `options` of this part in `routeParts`. */
  readonly options = {} as Readonly<Options>;
  readonly parameters: RouteParameters = RouteParameters.createEmpty();
  /** The static text that follows the part, if any does. */
  readonly splitString: string = '';
  /** Whether links should be in lower case. */
  readonly lowerCase: boolean = true;
  readonly defaultValue: unknown;
  /** The result of `matchValue` or `resolveValue`, if that returns `true`. */
  value: unknown;

  /** The start of the remaining path that belongs to this part. Override it to take several segments. */
  protected findValueToMatch(routePath: string): Awaitable<string> {
    return routePath.slice(0, endOfValue(routePath, 0, this.splitString));
  }

  /** Turns a piece of the path, which is still escaped and may be empty, into a value. `false` is no match. */
  protected matchValue(requestPath: string): Awaitable<boolean | MatchResult> {
    return requestPath !== '' && new MatchResult(decode(requestPath));
  }

  /** The route value that belongs to this part. */
  protected findValueToResolve(routeValues: Readonly<Record<string, unknown>>): unknown {
    return valueAt(routeValues, this.name.split('.'));
  }

  /** Turns a value, which may be missing, into an escaped piece of the path. `false` is no link. */
  protected resolveValue(value: unknown): Awaitable<boolean | ResolveResult> {
    const written = writeValue(value, this.splitString, this.lowerCase);
    return written !== undefined && new ResolveResult(written);
  }
}
