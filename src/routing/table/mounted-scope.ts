import { type LimitOptions, type Limits, resolveLimits } from '../../http/limits.js';
import { HostPattern } from '../../matching/host.js';
import { prefixMatcher } from '../../matching/matcher.js';
import { parseHost } from '../../pattern/parse.js';
import { concat, join, type Pattern, text } from '../../pattern/pattern.js';
import { mergeOptions, type RouteOptions } from '../route-options.js';
import type { RouterOptions } from '../router-options.js';
import type { Settings } from '../settings.js';
import type { ScopeDefinition } from './scope-definition.js';

/** A scope as one router sees it: within the groups and mounts around it. A router mounted twice has two places. */
export class MountedScope {
  readonly definition: ScopeDefinition;
  /** From the serving router's own place down to this one. */
  readonly lineage: readonly MountedScope[];
  /** The settings of each router on that way. */
  readonly routers: readonly Settings[];
  readonly prefix: Pattern;
  readonly namePrefix: string;
  readonly options: RouteOptions;
  readonly host: HostPattern | undefined;
  /** The scope's own `exclude`, each below the whole prefix. */
  readonly excludedPrefixes: readonly Pattern[];
  /** Whether a path is one that this scope, or one around it, leaves to others. */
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
    const excluded = this.excludedPrefixes.map((prefix) => prefixMatcher(prefix, this.server.matching));
    this.excludes =
      excluded.length === 0
        ? outer?.excludes
        : (path) => outer?.excludes?.(path) === true || excluded.some((matches) => matches(path) !== null);
  }

  /** The settings of the router that serves this place. Matching and links follow them. */
  get server(): Settings {
    return this.routers[0]!;
  }

  /** Whether it is the place of a whole router, as opposed to a group. */
  get isRouter(): boolean {
    return this.lineage.at(-2)?.definition.settings !== this.definition.settings;
  }

  /** The nearest router that sets an option: for what a mounted router brings along, such as its views. */
  innermost(option: keyof RouterOptions): Settings {
    return this.routers.findLast(({ options }) => options[option] !== undefined) ?? this.server;
  }

  /** The farthest router that sets an option: for what a whole site shares, such as its session. */
  outermost(option: keyof RouterOptions): Settings {
    return this.routers.find(({ options }) => options[option] !== undefined) ?? this.server;
  }

  /** The limits of the routers on the way, overlaid with those of a route. */
  limits(own?: LimitOptions): Limits {
    return resolveLimits(...this.routers.map(({ options }) => options.limits), own);
  }

  /** Splits a path into the values of the prefix and the rest, if it lies here. Throws a URIError for a broken escape. */
  enter(path: string): { params: Record<string, unknown>; rest: string } | null {
    this.#matchPrefix ??= prefixMatcher(this.prefix, this.server.matching);
    return this.excludes?.(path) ? null : this.#matchPrefix(path);
  }
}
