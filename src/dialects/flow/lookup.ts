import { type Awaitable, andThen } from '../../common/awaitable.js';
import { brand } from '../../common/brand.js';
import type { Exchange } from '../../http/exchange.js';
import type { HttpRequest } from '../../http/request.js';
import { ANY } from '../../matching/entry.js';
import type { Params } from '../../matching/values.js';
import type { MountedScope } from '../../routing/table/mounted-scope.js';
import type { Declaration, RouteLookup } from '../../routing/table/scope-definition.js';
import type { ScopeNode } from '../../routing/table/scope-node.js';
import type { CompiledRoute } from './compiled-route.js';
import type { Controllers } from './controllers.js';
import { dispatch, objectBindings } from './dispatch.js';
import type { Caches, Engine, MatchInput } from './engine.js';
import { routerPattern } from './uri-pattern.js';
import { routeValueText } from './values.js';

const attemptsOf = new WeakMap<Exchange, Map<string, NonNullable<MatchInput['attempts']>>>();

/** Lazily reads the routing parameters from the request state, where the host's middleware sets them. */
class RequestMatchInput implements MatchInput {
  readonly #exchange: Exchange;
  readonly #path: string;

  constructor(exchange: Exchange, path: string) {
    this.#exchange = exchange;
    this.#path = path;
  }

  get parameters(): unknown {
    return this.#exchange.state.routingParameters;
  }

  get attempts(): MatchInput['attempts'] {
    const byPath = attemptsOf.get(this.#exchange) ?? new Map<string, NonNullable<MatchInput['attempts']>>();
    attemptsOf.set(this.#exchange, byPath);
    if (!byPath.has(this.#path)) byPath.set(this.#path, new Map());
    return byPath.get(this.#path);
  }
}

/** Adapts a Flow table to the router's `RouteLookup` interface. */
export class FlowLookup implements RouteLookup {
  readonly engine: Engine;
  readonly caches: Caches;
  readonly controllers: Controllers;
  /** The table's scope in the router that declared it, ignoring mounts. */
  readonly scope: MountedScope;
  readonly methods: readonly string[];
  /** One declaration per route, in the order of `engine.routes`. */
  readonly declarations: readonly Declaration[];

  constructor(engine: Engine, caches: Caches, controllers: Controllers, node: ScopeNode) {
    this.engine = engine;
    this.caches = caches;
    this.controllers = controllers;
    this.scope = node.scope;
    this.methods = [...new Set(engine.routes.flatMap(({ definition }) => definition.httpMethods ?? []))];
    for (const route of engine.routes) if (!route.hasDynamicTarget) controllers.check(route.defaults, route.source);
    this.declarations = engine.routes.map((route) => this.#declarationOf(route));
  }

  match(
    method: string,
    path: string,
    exchange: Exchange,
  ): Awaitable<{ declaration: Declaration; params: Params } | null> {
    if (this.scope.rootSettings.matching.strictSlash && path.length > 1 && path.endsWith('/')) return null;
    const matching = this.engine.match(method, path, new RequestMatchInput(exchange, path), this.caches.match);
    return andThen(matching, (matched) => {
      if (matched === undefined) return null;
      const { route, values } = matched;
      // A catch-all route matches almost any path. If the path selects no action, fall through to the host app.
      if (route.hasDynamicTarget && !this.controllers.target(values, route.defaults).action) return null;
      return { declaration: this.declarations[route.index]!, params: values };
    });
  }

  #declarationOf(route: CompiledRoute): Declaration {
    const { name, uriPattern, httpMethods = [] } = route.definition;
    const shown = (key: string, fallback: string) =>
      route.dynamicParts.some((part) => part.name === key)
        ? `{${key}}`
        : routeValueText(route.defaults[key]) || fallback;
    return {
      methods: httpMethods.length === 0 ? [ANY] : httpMethods,
      pattern: routerPattern(uriPattern, route.parts),
      options: { name, ...objectBindings(route) },
      naming: 'label',
      notation: 'flow',
      handler: (request: HttpRequest) => dispatch(this.controllers, route, request),
      handlerName: `${shown('@controller', 'Standard')}Controller.${shown('@action', 'index')}Action`,
      source: route.source,
      lookup: this,
    };
  }
}

export const isFlowLookup = brand(FlowLookup, 'FlowLookup');
