import type { Class } from '../../../common/class.js';
import type { Duration } from '../../../common/duration.js';

/**
 * A route definition, with the same keys as an entry in Routes.yaml.
 *
 * @example
 * const route: FlowRoute = {
 *   uriPattern: 'products/{@action}',
 *   defaults: { '@package': 'My.Demo', '@controller': 'Product' },
 * };
 */
export interface FlowRoute {
  /** A human-readable label. It does not have to be unique. */
  name?: string | undefined;
  /**
   * The path pattern, without a leading or trailing slash. It consists of static text, `{dynamic}` parts and
   * `(optional)` sections, as in `products/{product}(.{@format})`.
   */
  uriPattern: string;
  /** Route values that apply when the path does not supply them. Every optional part needs a default. */
  defaults?: Readonly<Record<string, unknown>> | undefined;
  /** Settings for the pattern's dynamic parts, keyed by part name. */
  routeParts?: Readonly<Record<string, FlowRoutePart>> | undefined;
  /** Whether generated links are lower-cased. Defaults to `true`. `@` values are always lower-cased. */
  toLowerCase?: boolean | undefined;
  /**
   * Whether values that the route does not use are appended to a link's query string. Defaults to `false`, which skips
   * the route for such links. Flow's internal `__` values are always appended.
   */
  appendExceedingArguments?: boolean | undefined;
  /** The HTTP methods that the route matches. Defaults to all methods. Link generation ignores this setting. */
  httpMethods?: readonly string[] | undefined;
  /** Cache settings for the route's matches and links. Only routes with a handler or an object type are cached. */
  cache?:
    | {
        /** A duration such as `'1h'` or, as in Flow, a number of seconds. Defaults to 0, which means no limit. */
        lifetime?: Duration | number | undefined;
        /** Tags for the cache entries, for use with `table.flushCachesByTag()`. */
        tags?: readonly string[] | undefined;
      }
    | undefined;
  /** The subroutes that replace each `<Key>` placeholder in the pattern, by key. */
  subRoutes?: Readonly<Record<string, FlowSubRoutes>> | undefined;
}

/** Settings for one dynamic part of a route: an entry in `routeParts`. */
export interface FlowRoutePart {
  /** The handler that matches and resolves this part: a name from the `partHandlers` option, or the handler itself. */
  handler?: string | Class | object | undefined;
  /** Options for the handler, which reads them as `this.options`. */
  options?: Readonly<Record<string, unknown>> | undefined;
  /** The type of object that this part represents: a name from the `objectTypes` option. */
  objectType?: string | undefined;
  /**
   * The pattern that builds an object's path from its properties, such as `{category.title}/{name}`. Requires
   * `objectType`. Defaults to the type's `identity` properties, joined by slashes.
   */
  uriPattern?: string | undefined;
  /** Whether this part is lower-cased in links. Defaults to the route's `toLowerCase`. */
  toLowerCase?: boolean | undefined;
}

/** Specifies the file that subroutes are loaded from: an entry in `subRoutes`. */
export interface FlowSubRoutes {
  /** The package that contains the subroutes: a key of the `packages` option. */
  package: string;
  /** Selects the routes file: `Foo` loads Routes.Foo.yaml. Without a suffix, Routes.yaml is loaded. */
  suffix?: string | undefined;
  /** Values for the `<name>` placeholders in the subroutes. */
  variables?: Readonly<Record<string, unknown>> | undefined;
}

/** A route without subroutes, plus its source locations for error messages. */
export interface FlowDefinition {
  readonly route: Omit<FlowRoute, 'subRoutes'>;
  readonly source: string;
  readonly patternSource: string;
  /** Keyed by part name and setting, such as `node handler`. */
  readonly partSources: Readonly<Record<string, string>>;
}

/** One entry of a route's `subRoutes`. */
export interface Include extends FlowSubRoutes {
  readonly key: string;
  readonly source: string;
}

/** A route before its subroutes are merged in. */
export interface UnmergedDefinition extends FlowDefinition {
  readonly includes: readonly Include[];
}
