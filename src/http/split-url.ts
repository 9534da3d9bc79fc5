/** Splits a request target into path and query. An absolute URL, as proxies send, loses its scheme and host. */
export function splitUrl(url: string): { path: string; querystring: string } {
  const [, path, querystring = ''] = /^(?:[a-z][a-z\d+.-]*:\/\/[^/?#]*)?([^?#]*)(?:\?([^#]*))?/i.exec(url)!;
  return { path: path || '/', querystring };
}
