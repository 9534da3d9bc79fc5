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

/** A link to a named route, in the form of the arguments of `f3.alias`. */
export type Alias = readonly [
  name: string | AnyRoute,
  values?: TokenValues | null,
  query?: string | Readonly<Record<string, unknown>> | null,
  fragment?: string | null,
];

const NAMED = /^@(?<name>[\w.-]+)(?:\((?<values>.*?)\))?(?:\?(?<query>[^#]*))?(?:#(?<fragment>.*))?$/s;
const URL_PARTS = /^(?<origin>(?:[a-z][a-z\d+.-]*:)?\/\/[^/?#]*)?(?<path>[^?#]*)(?<suffix>.*)$/is;

/** Parses `@name(a=1,b=2)?query#fragment`. Returns undefined if the target does not start with `@`. */
export function parseAlias(target: string): Alias | undefined {
  if (!target.startsWith('@')) return undefined;
  const { name, values, query, fragment } = NAMED.exec(target)?.groups ?? {};
  if (name !== undefined) return [name, parseValues(values), query, fragment];
  throw new BothwaysError('E_INVALID_REDIRECT', `Cannot read ${describe(target)}. Write @name, or @name(a=1,b=2).`);
}

/** Prepends a slash unless the target already starts with a slash or a URL scheme. */
export function withLeadingSlash(target: string): string {
  return /^(?:\/|[a-z][a-z\d+.-]*:\/\/)/i.test(target) ? target : `/${target}`;
}

/** Builds links. When a request is passed, tokens without a value default to the request's params. */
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
      dropExtraValues: true,
    };
    return request ? request[CONTEXT].link(request, link) : this.#core.links.write(link);
  }

  /**
   * Fills in the tokens in a URL's path. With `isOptional`, a token that is not a param of the request stays literal
   * text, as in `/@someone`.
   */
  build(url: string, given: TokenValues | null | undefined, request?: AnyRequest, isOptional = false): string {
    const { origin = '', path = '', suffix = '' } = URL_PARTS.exec(url)!.groups!;
    const current = request?.[RAW_PARAMS] ?? {};
    const pattern = parseFatFreePath(path, (name) => !isOptional || Object.hasOwn(current, name));
    if (pattern.parts.every(({ kind }) => kind === 'text')) return url;
    // UriTemplate only builds absolute paths, so add a slash to a path like `@name.html` and strip it afterwards.
    if (!path.startsWith('/')) return this.build(`/${url}`, given, request, isOptional).slice(1);
    return origin + new UriTemplate(pattern).path(valuesFor(pattern.parts, parseValues(given), current)) + suffix;
  }

  /** Returns the Location for `reroute`. Without a target, that is the request's own URL. */
  location(target: string | Alias | undefined, request?: AnyRequest): string {
    const { links, table } = this.#core;
    if (target === undefined || target === '') {
      const base = request ? request[CONTEXT].basePath(request) : links.basePath();
      const [path, querystring] = [request?.path ?? '/', request?.[EXCHANGE].querystring ?? ''];
      // Collapse leading slashes: a browser would treat "//host" as a URL on another site.
      return base + path.replace(/^\/+/, '/') + (querystring && `?${querystring}`);
    }
    const alias = typeof target === 'string' ? parseAlias(target) : target;
    if (alias) return this.alias(alias, request);
    const url = this.build(withLeadingSlash(target as string), undefined, request, true);
    if (!/^\/(?!\/)/.test(url)) return url;
    return (request ? mountRoot(request, table.root.definition) : links.basePath()) + url;
  }
}
