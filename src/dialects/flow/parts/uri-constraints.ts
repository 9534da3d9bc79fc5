import { BothwaysError, describe } from '../../../common/errors.js';
import { pairsOf, writeQuery } from '../../../uri/query.js';

/** `UriConstraints` as plain data, the form in which they are cached. */
export interface Constraints {
  /** The scheme, such as `https`. */
  readonly scheme?: string;
  /** The host name, without a port. */
  readonly host?: string;
  /** Text to put before the host, and the prefixes that it replaces. */
  readonly hostPrefix?: { readonly text: string; readonly replaces: readonly string[] };
  /** Text to put after the host, and the suffixes that it replaces. */
  readonly hostSuffix?: { readonly text: string; readonly replaces: readonly string[] };
  /** The port. */
  readonly port?: number;
  /** The path to use instead of the route's own. */
  readonly path?: string;
  /** Text to put before the path. */
  readonly pathPrefix?: string;
  /** Text to put after the path. */
  readonly pathSuffix?: string;
  /** The query string, without the leading `?`. */
  readonly query?: string;
  /** The fragment, without the leading `#`. */
  readonly fragment?: string;
}

export const DEFAULT_PORTS: Readonly<Record<string, number>> = { http: 80, https: 443 };

/**
 * Constraints that a route part handler puts on the whole link, such as its scheme or host. Instances are immutable:
 * each `with` method returns a copy.
 *
 * @example
 * new ResolveResult('', UriConstraints.create().withScheme('https').withHostPrefix('en.', ['de.']));
 */
export class UriConstraints {
  readonly #constraints: Constraints;

  private constructor(constraints: Constraints) {
    this.#constraints = constraints;
  }

  /** Creates an empty set of constraints. */
  static create(): UriConstraints {
    return new UriConstraints({});
  }

  /**
   * Creates constraints from the scheme, host, port, path, query and fragment of an absolute URL.
   *
   * @throws `E_URI_VALUE` if `uri` is not an absolute URL.
   */
  static fromUri(uri: string | URL): UriConstraints {
    assertValid(URL.canParse(String(uri)), uri, 'a whole URL');
    const { protocol, hostname: host, port, pathname: path, search, hash } = new URL(uri);
    const scheme = protocol.slice(0, -1);
    const ends = { ...(search && { query: search.slice(1) }), ...(hash && { fragment: hash.slice(1) }) };
    return new UriConstraints({ scheme, host, port: port ? Number(port) : DEFAULT_PORTS[scheme], path, ...ends });
  }

  /**
   * Sets the scheme, such as `https`.
   *
   * @throws `E_URI_VALUE` if the scheme is invalid.
   */
  withScheme(scheme: string): UriConstraints {
    assertValid(/^[a-z][a-z\d+.-]*$/i.test(scheme), scheme, "a scheme, such as 'https'");
    return this.#with({ scheme: scheme.toLowerCase() });
  }

  /** Sets the host name. Use `withPort` for the port: a host that includes one fails when the link is generated. */
  withHost(host: string): UriConstraints {
    return this.#with({ host });
  }

  /** Prepends text to the host, after removing the first of `replacePrefixes` that the host starts with. */
  withHostPrefix(prefix: string, replacePrefixes: readonly string[] = []): UriConstraints {
    return this.#with({ hostPrefix: { text: prefix, replaces: [...replacePrefixes] } });
  }

  /**
   * Appends text to the host. If `replaceSuffixes` is not empty, the text replaces the first of them that the host ends
   * with, and the host is unchanged if none matches.
   */
  withHostSuffix(suffix: string, replaceSuffixes: readonly string[] = []): UriConstraints {
    return this.#with({ hostSuffix: { text: suffix, replaces: [...replaceSuffixes] } });
  }

  /**
   * Sets the port.
   *
   * @throws `E_URI_VALUE` unless the port is an integer from 1 to 65535.
   */
  withPort(port: number): UriConstraints {
    assertValid(Number.isInteger(port) && port > 0 && port < 65_536, port, 'a port, from 1 to 65535');
    return this.#with({ port });
  }

  /** Replaces the path that the route would generate. */
  withPath(path: string): UriConstraints {
    return this.#with({ path });
  }

  /**
   * Prepends text such as `en/` to the path. It goes before any existing prefix, or after it if `append` is `true`.
   *
   * @throws `E_URI_VALUE` if the prefix starts with a slash.
   */
  withPathPrefix(prefix: string, append = false): UriConstraints {
    assertValid(!prefix.startsWith('/'), prefix, "a path prefix without a leading slash, such as 'en/'");
    const { pathPrefix = '' } = this.#constraints;
    return this.#with({ pathPrefix: append ? pathPrefix + prefix : prefix + pathPrefix });
  }

  /**
   * Appends text such as `.html` to the path. It goes after any existing suffix, or before it if `prepend` is `true`.
   */
  withPathSuffix(suffix: string, prepend = false): UriConstraints {
    const { pathSuffix = '' } = this.#constraints;
    return this.#with({ pathSuffix: prepend ? suffix + pathSuffix : pathSuffix + suffix });
  }

  /** Sets the query string. Pass it percent-encoded, without the leading `?`. */
  withQueryString(query: string): UriConstraints {
    return this.#with({ query });
  }

  /** Encodes values and adds them to the query string, replacing existing values with the same key. */
  withAddedQueryValues(values: Readonly<Record<string, unknown>>): UriConstraints {
    return this.#with({ query: joinQueries(this.#constraints.query, writeQuery(pairsOf(values))) });
  }

  /** Sets the fragment. Pass it without the leading `#`. */
  withFragment(fragment: string): UriConstraints {
    return this.#with({ fragment });
  }

  /** Returns a copy that combines both sets of constraints. `other` wins on conflict. */
  merge(other: UriConstraints): UriConstraints {
    return this.#with(other.toJSON());
  }

  /** Returns the constraints as a plain object. */
  toJSON(): Constraints {
    return { ...this.#constraints };
  }

  #with(more: Constraints): UriConstraints {
    return new UriConstraints({ ...this.#constraints, ...more });
  }
}

/** Merges two query strings. A key in `second` replaces the same key in `first`. */
export function joinQueries(first = '', second = ''): string {
  const keyOf = (pair: string) => pair.split('=', 1)[0];
  const later = second.split('&');
  const replaced = new Set(later.map(keyOf));
  return [...first.split('&').filter((pair) => !replaced.has(keyOf(pair))), ...later].filter(Boolean).join('&');
}

function assertValid(isValid: boolean, value: unknown, expected: string): void {
  if (!isValid) throw new BothwaysError('E_URI_VALUE', `UriConstraints expected ${expected}, not ${describe(value)}.`);
}
