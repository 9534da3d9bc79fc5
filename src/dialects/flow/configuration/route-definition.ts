import type { Class } from '../../../common/class.js';
import type { Duration } from '../../../common/duration.js';

/** A route, with the keys that it has in Routes.yaml. */
export interface FlowRoute {
  /** A label for people. It may repeat. */
  name?: string | undefined;
  /** Without a leading or a trailing slash, such as `products/{product}(.{@format})`. */
  uriPattern: string;
  defaults?: Readonly<Record<string, unknown>> | undefined;
  /** By the name of a dynamic part. */
  routeParts?: Readonly<Record<string, FlowRoutePart>> | undefined;
  /** Whether links are written in lower case. By default they are. */
  toLowerCase?: boolean | undefined;
  /** Whether values that the route has no place for go in the query of a link, instead of ruling the route out. */
  appendExceedingArguments?: boolean | undefined;
  /** By default all. */
  httpMethods?: readonly string[] | undefined;
  /** `lifetime` is a duration, or as in Flow a number of seconds, where 0 is no limit. */
  cache?: { lifetime?: Duration | number | undefined; tags?: readonly string[] | undefined } | undefined;
  /** The routes that take the place of each `<Key>` in the pattern. */
  subRoutes?: Readonly<Record<string, FlowSubRoutes>> | undefined;
}

/** What a route says about one of its dynamic parts. */
export interface FlowRoutePart {
  /** A name in `partHandlers`, or the handler itself. */
  handler?: string | Class | object | undefined;
  /** What the handler gets as `this.options`. */
  options?: Readonly<Record<string, unknown>> | undefined;
  /** A name in `objectTypes`. */
  objectType?: string | undefined;
  /** How the object is written, such as `{category.title}/{name}`. */
  uriPattern?: string | undefined;
  toLowerCase?: boolean | undefined;
}

/** Where subroutes come from. */
export interface FlowSubRoutes {
  /** A key of `packages`. */
  package: string;
  /** `Foo` loads Routes.Foo.yaml. */
  suffix?: string | undefined;
  /** What replaces each `<name>` in the subroutes. */
  variables?: Readonly<Record<string, unknown>> | undefined;
}

/** A route without subroutes, and the places that its pieces come from. */
export interface Definition {
  readonly route: Omit<FlowRoute, 'subRoutes'>;
  readonly source: string;
  readonly patternSource: string;
  /** By the name of a part and a key of it, such as `node handler`. */
  readonly partSources: Readonly<Record<string, string>>;
}

/** The subroutes of one key. */
export interface Include extends FlowSubRoutes {
  readonly key: string;
  readonly source: string;
}

/** A route before its subroutes are merged in. */
export interface Unmerged extends Definition {
  readonly includes: readonly Include[];
}
