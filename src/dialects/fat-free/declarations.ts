import type { Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { throwAt, withSource } from '../../common/throw-at.js';
import { VerifyCsrf } from '../../forms/csrf.js';
import type { Route } from '../../http/route.js';
import { ANY } from '../../matching/entry.js';
import { namesOf, type Pattern } from '../../pattern/pattern.js';
import { redirectHandlerFields } from '../../routing/links/redirect-route.js';
import { declareIn } from '../../routing/register.js';
import type { RouteOptions } from '../../routing/route-options.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Declaration } from '../../routing/table/scope-definition.js';
import type { ScopeNode } from '../../routing/table/scope-node.js';
import type { ClassRegistry } from '../shared/class-registry.js';
import { warnOfSkippedChecks } from '../shared/route-warnings.js';
import { type Aliases, parseAlias, withLeadingSlash } from './aliases.js';
import { type FatFreeHandlerFields, type HandlerContext, resolveFatFreeHandler, resolveMapTarget } from './handlers.js';
import { parseFatFreePath } from './path.js';
import { parseMapString, parseRouteString, type RouteString } from './route-string.js';
import { stopsStep } from './stops.js';
import { throttleMiddleware } from './throttle.js';

/** The options of `f3.route`: every native route option, plus a bandwidth limit. */
export interface FatFreeRouteOptions extends RouteOptions {
  /** Limits the response body to this many KiB per second. Default: no limit, which `0` also means. */
  kbps?: number | undefined;
}

/** The options of `f3.map`. */
export interface FatFreeMapOptions extends FatFreeRouteOptions {
  /** A prefix for the method names: `'do'` selects `doGet` and `doPost`. Default: the `premap` option of `fatFree`. */
  prefix?: string | undefined;
}

/** Adds an ini file's `ttl`: how many seconds to keep the page cached. Routes that do not serve GET ignore it. */
type WithTtl<Options> = Options & { ttl?: number };

/** Registers route strings, from code or from an ini file, as native routes. */
export class FatFreeDeclarations {
  readonly #node: ScopeNode;
  readonly #classes: ClassRegistry;
  readonly #aliases: Aliases;
  readonly #premap: string;
  readonly #named = new Map<string, Pattern>();
  /** The routes that a later line may repeat, by path, modifier and handler. */
  readonly #repeatable = new Map<string, Declaration[]>();

  constructor(node: ScopeNode, classes: ClassRegistry, aliases: Aliases, premap: string) {
    this.#node = node;
    this.#classes = classes;
    this.#aliases = aliases;
    this.#premap = premap;
  }

  route(route: string, handler: unknown, options: WithTtl<FatFreeRouteOptions>, source: Source): Route {
    const parsed = parseRouteString(route, this.#named, source);
    return this.#declare(
      parsed,
      resolveFatFreeHandler(handler, this.#context(parsed.pattern, source)),
      options,
      source,
    );
  }

  map(route: string, target: unknown, given: WithTtl<FatFreeMapOptions>, source: Source): Route {
    const { prefix = this.#premap, methodOverride = true, ...options } = given;
    const parsed = parseMapString(route, this.#named, source);
    const { methods, ...handling } = resolveMapTarget(target, prefix, this.#context(parsed.pattern, source));
    return this.#declare({ ...parsed, methods }, handling, { ...options, methodOverride }, source);
  }

  redirect(route: string, target: string, permanent: boolean, source: Source): Route {
    const parsed = parseRouteString(route, this.#named, source);
    if (typeof target !== 'string' || target === '') {
      throwAt(
        'E_INVALID_REDIRECT',
        `A redirect leads to a path, a URL or a @name, not to ${describe(target)}.`,
        source,
      );
    }
    const { tokens: available } = this.#context(parsed.pattern, source);
    const spec = { status: permanent ? 301 : 302, available, source };
    const alias = withSource(() => parseAlias(target), source);
    const location = withLeadingSlash(target);
    // In an absolute URL such as https://example.com/@someone, a token that the route does not have stays literal text.
    const parse = (path: string) =>
      parseFatFreePath(path, (name) => location.startsWith('/') || available.includes(name));
    const handling = alias
      ? redirectHandlerFields({ ...spec, target: alias[0], locate: (request) => this.#aliases.alias(alias, request) })
      : redirectHandlerFields({ ...spec, target: location, parse });
    return this.#declare(parsed, handling, { without: [VerifyCsrf] }, source);
  }

  #context({ parts }: Pattern, source: Source): HandlerContext {
    return { classes: this.#classes, tokens: namesOf([...this.#node.scope.prefix.parts, ...parts]), source };
  }

  #declare(
    route: RouteString,
    { choices, ...handling }: FatFreeHandlerFields,
    given: WithTtl<FatFreeRouteOptions>,
    source: Source,
  ): Route {
    const { methods, pattern, name = given.name, when = given.when } = route;
    const { ttl, kbps, ...rest } = given;
    const options: RouteOptions = { ...rest, name, when };
    if (ttl && (methods.includes('GET') || methods.includes(ANY))) options.cache = `${ttl}s`;
    if (kbps) options.middleware = [throttleMiddleware(kbps), ...(rest.middleware ?? [])];
    const declaration: Declaration = {
      methods,
      pattern,
      options,
      source,
      notation: 'fat-free',
      naming: 'override',
      ...handling,
      step: stopsStep,
    };
    const isPlain = Object.entries(rest).every(([key, value]) => key === 'name' || value === undefined);
    const declared =
      isPlain && handling.handlerName && !handling.redirectsTo
        ? this.#declareAgain(declaration)
        : declareIn(this.#node, declaration);
    warnOfSkippedChecks(declared, choices);
    if (name !== undefined) this.#named.set(name, pattern);
    return declared;
  }

  /**
   * Declares a route that may repeat an earlier one's path and handler, as route files do to name a route. As in
   * Fat-Free, the later line takes the verbs over. What would lose a handler, an option or a name stays a duplicate.
   */
  #declareAgain(later: Declaration): RouteRecord {
    const { action, handlerName } = later;
    const handler = action ? [action.method, action.perRequest, later.actions !== undefined] : handlerName;
    const key = JSON.stringify([later.pattern.source, later.options.when, handler]);
    const kept: Declaration[] = [];
    let { name } = later.options;
    for (const earlier of this.#repeatable.get(key) ?? []) {
      const methods = earlier.methods.filter((method) => !later.methods.includes(method));
      const losesName = methods.length === 0 && (earlier.options.name ?? name) !== (name ?? earlier.options.name);
      const isRepeated = methods.length < earlier.methods.length && earlier.action?.owner === action?.owner;
      if (!isRepeated || losesName) kept.push(earlier);
      else if (!this.#node.remove(earlier)) continue;
      else if (methods.length === 0) name ??= earlier.options.name;
      else kept.push(this.#node.declare({ ...earlier, methods }).declaration);
    }
    const declared = declareIn(this.#node, { ...later, options: { ...later.options, name } });
    this.#repeatable.set(key, [...kept, declared.declaration]);
    return declared;
  }
}
