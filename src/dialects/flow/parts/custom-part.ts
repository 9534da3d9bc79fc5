import type { Duration } from '../../../common/duration.js';
import type { RouteValues } from '../values.js';
import type { RouteParameters } from './route-parameters.js';
import type { Constraints } from './uri-constraints.js';

/** What a part knows of its route. */
export interface PartTraits {
  readonly name: string;
  readonly splitString: string;
  readonly lowerCase: boolean;
  readonly defaultValue: unknown;
}

/** What a part asks of the cache. */
export interface Caching {
  readonly tags?: readonly string[] | undefined;
  readonly lifetime?: Duration | undefined;
}

export interface PartMatch extends Caching {
  /** How much of the path the part takes. */
  readonly length: number;
  readonly value?: unknown;
  /** Whether that text holds a broken escape, which is a 400 if the rest of the route matches. */
  readonly isBroken?: boolean;
}

export interface PartResolution extends Caching {
  readonly text: string | undefined;
  readonly constraints?: Constraints | undefined;
}

/** A dynamic part with a handler or an object type. It may have to wait, so its results are cached. */
export interface CustomPart {
  /** `rest` is the path from the part on. */
  match(rest: string, parameters: RouteParameters): Promise<PartMatch | undefined>;
  resolve(values: RouteValues, parameters: RouteParameters): Promise<PartResolution | undefined>;
}
