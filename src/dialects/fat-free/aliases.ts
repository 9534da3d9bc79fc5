import { parse as parseQuery } from 'node:querystring';
import { BothwaysError, describe } from '../../common/errors.js';
import { type AnyRequest, CONTEXT, EXCHANGE, RAW_PARAMS } from '../../http/request.js';
import type { AnyRoute } from '../../http/route.js';
import { mountRoot } from '../../routing/links/redirect-route.js';
import { routeFor } from '../../routing/links/targets.js';
import type { Core } from '../../routing/router.js';
import { UriTemplate } from '../../uri/template.js';
import { parseFatFreePath } from './path.js';
import { parseValues, type TokenValues, valuesFor } from './token-values.js';

/** What says which link is meant. */
export type Alias = readonly [
  name: string | AnyRoute,
  values?: TokenValues | null,
  query?: string | Readonly<Record<string, unknown>> | null,
  fragment?: string | null,
];

const NAMED = /^@(?<name>[\w.-]+)(?:\((?<values>.*?)\))?(?:\?(?<query>[^#]*))?(?:#(?<fragment>.*))?$/s;
const URL_PARTS = /^(?<origin>(?:[a-z][a-z\d+.-]*:)?\/\/[^/?#]*)?(?<path>[^?#]*)(?<suffix>.*)$/is;

/** Reads `@name(a=1,b=2)?query#fragment`. A text that does not start with `@` is no alias. */
export function parseAlias(target: string): Alias | undefined {
  if (!target.startsWith('@')) return undefined;
  const { name, values, query, fragment } = NAMED.exec(target)?.groups ?? {};
  if (name !== undefined) return [name, parseValues(values), query, fragment];
  throw new BothwaysError('E_INVALID_REDIRECT', `Cannot read ${describe(target)}. Write @name, or @name(a=1,b=2).`);
}

/** A target without a slash or a scheme in front is a path from the root. */
export function rooted(target: string): string {
  return /^(?:\/|[a-z][a-z\d+.-]*:\/\/)/i.test(target) ? target : `/${target}`;
}

/** Writes links. With a request, each token without a value keeps the one that it has there. */
export class Aliases {
  readonly #core: Core;

  constructor(core: Core) {
    this.#core = core;
  }

  alias([name, given, query, fragment]: Alias, request?: AnyRequest): string {
    const target = routeFor(this.#core.table, typeof name === 'string' ? name.replace(/^@/, '') : name);
    const link = {
      target,
      values: valuesFor(target.declaration.pattern.parts, parseValues(given), request?.[RAW_PARAMS]),
      options: {
        query: typeof query === 'string' ? parseQuery(query.replace(/^\?/, '')) : (query ?? undefined),
        fragment: fragment?.replace(/^#/, ''),
      },
      dropSurplus: true,
    };
    return request ? request[CONTEXT].link(request, link) : this.#core.links.write(link);
  }

  /** Fills the tokens in the path of a URL. If `isOptional`, one without a value is text, as in `/@someone`. */
  build(url: string, given: TokenValues | null | undefined, request?: AnyRequest, isOptional = false): string {
    const { origin = '', path = '', suffix = '' } = URL_PARTS.exec(url)!.groups!;
    const current = request?.[RAW_PARAMS] ?? {};
    const pattern = parseFatFreePath(path, (name) => !isOptional || Object.hasOwn(current, name));
    if (pattern.parts.every(({ kind }) => kind === 'text')) return url;
    // A template writes paths, so `@name.html` is written as one and loses the slash again.
    if (!path.startsWith('/')) return this.build(`/${url}`, given, request, isOptional).slice(1);
    return origin + new UriTemplate(pattern).path(valuesFor(pattern.parts, parseValues(given), current)) + suffix;
  }

  /** Where `reroute` leads. Without a target, to the URL of the request. */
  location(target: string | Alias | undefined, request?: AnyRequest): string {
    const { links, table } = this.#core;
    if (target === undefined || target === '') {
      const base = request ? request[CONTEXT].basePath(request) : links.basePath();
      const [path, querystring] = [request?.path ?? '/', request?.[EXCHANGE].querystring ?? ''];
      // A browser would read "//host" as another site.
      return base + path.replace(/^\/+/, '/') + (querystring && `?${querystring}`);
    }
    const alias = typeof target === 'string' ? parseAlias(target) : target;
    if (alias) return this.alias(alias, request);
    const url = this.build(rooted(target as string), undefined, request, true);
    if (!/^\/(?!\/)/.test(url)) return url;
    return (request ? mountRoot(request, table.root.definition) : links.basePath()) + url;
  }
}
