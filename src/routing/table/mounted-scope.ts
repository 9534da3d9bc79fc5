import { type LimitOptions, type Limits, resolveLimits } from '../../http/limits.js';
import { HostPattern } from '../../matching/host.js';
import { prefixMatcher } from '../../matching/matcher.js';
import { parseHost } from '../../pattern/parse.js';
import { concat, join, type Pattern, text } from '../../pattern/pattern.js';
import { mergeOptions, type RouteOptions } from '../route-options.js';
import type { RouterOptions } from '../router-options.js';
import type { Settings } from '../settings.js';
import type { ScopeDefinition } from './scope-definition.js';

/**
 * A router or group as the serving router sees it, with the prefixes and options of all enclosing groups and mounts
 * applied. A router has one MountedScope in its own table, and one more for each mount that includes it.
 */
export class MountedScope {
  readonly definition: ScopeDefinition;
  /** The scopes from the serving router's root down to this scope, inclusive. */
  readonly lineage: readonly MountedScope[];
  /** The settings of each router in `lineage`, outermost first. */
  readonly routers: readonly Settings[];
  readonly prefix: Pattern;
  readonly namePrefix: string;
  readonly options: RouteOptions;
  readonly host: HostPattern | undefined;
  /** This scope's own `exclude` entries, each appended to the full prefix. */
  readonly excludedPrefixes: readonly Pattern[];
  /** Tests whether this scope or an enclosing one excludes a path. `undefined` if there are no exclusions. */
  readonly excludes: ((path: string) => boolean) | undefined;
  #matchPrefix: ReturnType<typeof prefixMatcher> | undefined;

  constructor(definition: ScopeDefinition, outer?: MountedScope) {
    const { settings, options } = definition;
    this.definition = definition;
    this.lineage = [...(outer?.lineage ?? []), this];
    this.routers = [...new Set([...(outer?.routers ?? []), settings])];
    this.prefix = outer ? join(outer.prefix, definition.prefix) : definition.prefix;
    this.namePrefix = (outer?.namePrefix ?? '') + (options.name ?? '');
    this.options = mergeOptions(outer?.options ?? {}, options);
    this.host = options.host === undefined ? outer?.host : new HostPattern(parseHost(options.host, settings.types));

    this.excludedPrefixes = definition.exclude.map((source) => ({
      source,
      parts: concat(this.prefix.parts, [text(`/${source.replace(/^\/|\/$/g, '')}`)]),
    }));
    const excluded = this.excludedPrefixes.map((prefix) => prefixMatcher(prefix, this.rootSettings.matching));
    this.excludes =
      excluded.length === 0
        ? outer?.excludes
        : (path) => outer?.excludes?.(path) === true || excluded.some((matches) => matches(path) !== null);
  }

  /** The settings of the serving (outermost) router, which control matching and URI generation. */
  get rootSettings(): Settings {
    return this.routers[0]!;
  }

  /** Whether this scope is the root of a router, rather than a group. */
  get isRouter(): boolean {
    return this.lineage.at(-2)?.definition.settings !== this.definition.settings;
  }

  /** Finds the innermost router that sets an option. Used for options that a mounted router keeps, such as views. */
  innermostSettings(option: keyof RouterOptions): Settings {
    return this.routers.findLast(({ options }) => options[option] !== undefined) ?? this.rootSettings;
  }

  /** Finds the outermost router that sets an option. Used for site-wide options, such as the session. */
  outermostSettings(option: keyof RouterOptions): Settings {
    return this.routers.find(({ options }) => options[option] !== undefined) ?? this.rootSettings;
  }

  /** Merges the limits of each router, outermost first, and then a route's own limits. */
  limits(own?: LimitOptions): Limits {
    return resolveLimits(...this.routers.map(({ options }) => options.limits), own);
  }

  /**
   * Matches the scope's prefix, and returns its parameters and the rest of the path. Returns `null` if the path is
   * outside the scope or excluded. Throws a URIError for malformed percent-encoding.
   */
  splitPath(path: string): { params: Record<string, unknown>; rest: string } | null {
    this.#matchPrefix ??= prefixMatcher(this.prefix, this.rootSettings.matching);
    return this.excludes?.(path) ? null : this.#matchPrefix(path);
  }
}
