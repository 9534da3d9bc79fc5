import type { Duration } from '../../../common/duration.js';
import type { RouteValues } from '../values.js';
import type { RouteParameters } from './route-parameters.js';
import type { Constraints } from './uri-constraints.js';

/** The settings that a dynamic part gets from its route. */
export interface PartConfig {
  readonly name: string;
  readonly splitString: string;
  readonly lowerCase: boolean;
  readonly defaultValue: unknown;
}

/** The tags and lifetime that a route or a part requests for its cache entry. */
export interface CacheHints {
  readonly tags?: readonly string[] | undefined;
  readonly lifetime?: Duration | undefined;
}

export interface PartMatch extends CacheHints {
  /** The number of path characters that the part consumes. */
  readonly length: number;
  readonly value?: unknown;
  /** Whether the consumed text has malformed percent-encoding. That is a 400 if the rest of the route matches. */
  readonly isMalformed?: boolean;
}

export interface PartResolution extends CacheHints {
  readonly text: string | undefined;
  readonly constraints?: Constraints | undefined;
}

/** A dynamic part with a handler or an object type. It may do async work, so its results are cached. */
export interface CustomPart {
  /** `rest` is the remaining path, starting at this part. */
  match(rest: string, parameters: RouteParameters): Promise<PartMatch | undefined>;
  resolve(values: RouteValues, parameters: RouteParameters): Promise<PartResolution | undefined>;
}
