import { BothwaysError, describe } from '../../../common/errors.js';
import { pairsOf, writeQuery } from '../../../uri/query.js';

/** Constraints as plain data, which is how they are cached. */
export interface Constraints {
  readonly scheme?: string;
  readonly host?: string;
  readonly hostPrefix?: { readonly text: string; readonly replaces: readonly string[] };
  readonly hostSuffix?: { readonly text: string; readonly replaces: readonly string[] };
  readonly port?: number;
  readonly path?: string;
  readonly pathPrefix?: string;
  readonly pathSuffix?: string;
  readonly query?: string;
  readonly fragment?: string;
}

export const DEFAULT_PORTS: Readonly<Record<string, number>> = { http: 80, https: 443 };

/**
 * What a part handler demands of the whole link. Immutable: each method gives a copy.
 *
 * @example
 * new ResolveResult('', UriConstraints.create().withScheme('https').withHostPrefix('en.', ['de.']));
 */
export class UriConstraints {
  readonly #constraints: Constraints;

  private constructor(constraints: Constraints) {
    this.#constraints = constraints;
  }

  static create(): UriConstraints {
    return new UriConstraints({});
  }

  /** Demands the scheme, host, port, path, query and fragment of a whole URL. */
  static fromUri(uri: string | URL): UriConstraints {
    demand(URL.canParse(String(uri)), uri, 'a whole URL');
    const { protocol, hostname: host, port, pathname: path, search, hash } = new URL(uri);
    const scheme = protocol.slice(0, -1);
    const ends = { ...(search && { query: search.slice(1) }), ...(hash && { fragment: hash.slice(1) }) };
    return new UriConstraints({ scheme, host, port: port ? Number(port) : DEFAULT_PORTS[scheme], path, ...ends });
  }

  withScheme(scheme: string): UriConstraints {
    demand(/^[a-z][a-z\d+.-]*$/i.test(scheme), scheme, "a scheme, such as 'https'");
    return this.#with({ scheme: scheme.toLowerCase() });
  }

  withHost(host: string): UriConstraints {
    return this.#with({ host });
  }

  /** Puts a text before the host, after removing the first of `replacePrefixes` that the host starts with. */
  withHostPrefix(prefix: string, replacePrefixes: readonly string[] = []): UriConstraints {
    return this.#with({ hostPrefix: { text: prefix, replaces: [...replacePrefixes] } });
  }

  /** Puts a text after the host. With `replaceSuffixes`, only in place of one of those. */
  withHostSuffix(suffix: string, replaceSuffixes: readonly string[] = []): UriConstraints {
    return this.#with({ hostSuffix: { text: suffix, replaces: [...replaceSuffixes] } });
  }

  withPort(port: number): UriConstraints {
    demand(Number.isInteger(port) && port > 0 && port < 65_536, port, 'a port, from 1 to 65535');
    return this.#with({ port });
  }

  /** Replaces the path that the route would write. */
  withPath(path: string): UriConstraints {
    return this.#with({ path });
  }

  /** Puts a text such as `en/` before the path: before an earlier prefix too, or with `append` after that one. */
  withPathPrefix(prefix: string, append = false): UriConstraints {
    demand(!prefix.startsWith('/'), prefix, "a path prefix without a leading slash, such as 'en/'");
    const { pathPrefix = '' } = this.#constraints;
    return this.#with({ pathPrefix: append ? pathPrefix + prefix : prefix + pathPrefix });
  }

  /** Puts a text such as `.html` after the path: after an earlier suffix too, or with `prepend` before that one. */
  withPathSuffix(suffix: string, prepend = false): UriConstraints {
    const { pathSuffix = '' } = this.#constraints;
    return this.#with({ pathSuffix: prepend ? suffix + pathSuffix : pathSuffix + suffix });
  }

  /** Sets the query, which is already escaped and has no question mark. */
  withQueryString(query: string): UriConstraints {
    return this.#with({ query });
  }

  withAddedQueryValues(values: Readonly<Record<string, unknown>>): UriConstraints {
    return this.#with({ query: joinQueries(this.#constraints.query, writeQuery(pairsOf(values))) });
  }

  withFragment(fragment: string): UriConstraints {
    return this.#with({ fragment });
  }

  /** The constraints of both. Where they differ, the other's win. */
  merge(other: UriConstraints): UriConstraints {
    return this.#with(other.toJSON());
  }

  toJSON(): Constraints {
    return { ...this.#constraints };
  }

  #with(more: Constraints): UriConstraints {
    return new UriConstraints({ ...this.#constraints, ...more });
  }
}

/** The pairs of both queries. A key of the second replaces that of the first. */
export function joinQueries(first = '', second = ''): string {
  const keyOf = (pair: string) => pair.split('=', 1)[0];
  const later = second.split('&');
  const replaced = new Set(later.map(keyOf));
  return [...first.split('&').filter((pair) => !replaced.has(keyOf(pair))), ...later].filter(Boolean).join('&');
}

function demand(holds: boolean, value: unknown, expected: string): void {
  if (!holds) throw new BothwaysError('E_URI_VALUE', `UriConstraints expected ${expected}, not ${describe(value)}.`);
}
