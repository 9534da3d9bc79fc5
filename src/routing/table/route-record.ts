import type { Awaitable } from '../../common/awaitable.js';
import { throwAt } from '../../common/throw-at.js';
import type { Exchange } from '../../http/exchange.js';
import type { HttpResponse } from '../../http/response.js';
import type { Route } from '../../http/route.js';
import type { MatcherEntry } from '../../matching/entry.js';
import { HostPattern } from '../../matching/host.js';
import type { Params } from '../../matching/values.js';
import { parseHost } from '../../pattern/parse.js';
import { countVariants, join, MAX_VARIANTS, namesOf, type Pattern } from '../../pattern/pattern.js';
import { UriTemplate } from '../../uri/template.js';
import { mergeOptions, type RouteOptions } from '../route-options.js';
import type { MountedScope } from './mounted-scope.js';
import type { Declaration } from './scope-definition.js';

/** Runs the requests of one route. The dispatcher builds it, and the RouteRecord only caches it. */
export interface RouteRunner {
  run(exchange: Exchange, params: Params, method: string, path: string): Awaitable<HttpResponse>;
}

const NO_META = Object.freeze({});

/** A Declaration resolved against one MountedScope. This is the implementation of the public `Route`. */
export class RouteRecord implements Route {
  readonly name: string | undefined;
  readonly methods: readonly string[];
  readonly pattern: string;
  readonly meta: Readonly<Record<string, unknown>>;
  readonly #declaration: Declaration;
  readonly #scope: MountedScope;
  readonly #options: RouteOptions;
  readonly #entry: MatcherEntry<RouteRecord>;
  #paramNames: readonly string[] | undefined;
  #template: UriTemplate | undefined;
  #pipeline: RouteRunner | undefined;

  constructor(declaration: Declaration, scope: MountedScope) {
    const { methods, options: own, source } = declaration;
    const pattern = join(scope.prefix, declaration.pattern);
    const options = mergeOptions(scope.options, own);
    const host =
      own.host === undefined
        ? scope.host
        : new HostPattern(parseHost(own.host, scope.definition.settings.types, source));

    this.name = own.name === undefined ? undefined : scope.namePrefix + own.name;
    this.methods = methods;
    this.pattern = pattern.source;
    this.meta = options.meta ?? NO_META;
    this.#declaration = declaration;
    this.#scope = scope;
    this.#options = options;
    const { scheme, when, defaults } = options;
    this.#entry = { route: this, methods, pattern, host, scheme, when, defaults, excludes: scope.excludes };
    this.#check(pattern, host);
  }

  get source(): string {
    return this.#declaration.source.toString();
  }

  get stateless(): boolean {
    return this.#options.stateless ?? false;
  }

  get declaration(): Declaration {
    return this.#declaration;
  }

  get scope(): MountedScope {
    return this.#scope;
  }

  /** The route's own options, merged with those of its groups. */
  get options(): RouteOptions {
    return this.#options;
  }

  get entry(): MatcherEntry<RouteRecord> {
    return this.#entry;
  }

  /** The host's parameter names, followed by the path's. */
  get paramNames(): readonly string[] {
    const { host, pattern } = this.#entry;
    return (this.#paramNames ??= namesOf([...(host?.pattern.parts ?? []), ...pattern.parts]));
  }

  get template(): UriTemplate {
    const { adopted } = this.#declaration;
    if (adopted?.linkError) throw adopted.linkError;
    return (this.#template ??= new UriTemplate(
      this.#entry.pattern,
      this.#options.defaults,
      () => this.toString(),
      adopted,
    ));
  }

  /** Built on the first request, and invalidated when middleware, a hook, an error handler or a processor is added. */
  get pipeline(): RouteRunner | undefined {
    return this.#pipeline;
  }

  set pipeline(pipeline: RouteRunner | undefined) {
    this.#pipeline = pipeline;
  }

  get allowsOverride(): boolean {
    return (
      this.#options.methodOverride ?? this.#scope.innermostSettings('methodOverride').options.methodOverride ?? false
    );
  }

  get hasVersionedPages(): boolean {
    return Boolean(this.#options.cache) && this.#scope.innermostSettings('cache').options.cache?.version !== undefined;
  }

  toString(): string {
    return `${this.methods.join('|')} ${this.#entry.host?.pattern.source ?? ''}${this.pattern} (${this.source})`;
  }

  /** Validates the full pattern. A pattern that is valid alone can still conflict with its prefixes or host. */
  #check(pattern: Pattern, host: HostPattern | undefined): void {
    if (this.#declaration.lookup === undefined && countVariants(pattern.parts) > MAX_VARIANTS) {
      this.#fail(
        `The optional sections can be combined in over ${MAX_VARIANTS} ways. Nest them, or declare several routes.`,
      );
    }
    if (host === undefined && pattern === this.#declaration.pattern) return;
    const pieces = [
      host?.pattern,
      ...this.#scope.lineage.map(({ definition }) => definition.prefix),
      this.#declaration.pattern,
    ];
    const names = pieces.flatMap((piece) => namesOf(piece?.parts ?? []));
    const repeated = names.find((name, index) => name !== '*' && names.indexOf(name) !== index);
    if (repeated !== undefined)
      this.#fail(`The parameter "${repeated}" is in the host or a prefix already. Rename one.`);
  }

  #fail(problem: string): never {
    throwAt('E_PATTERN_SYNTAX', `${problem}\n  ${this.pattern}`, this.source);
  }
}
