/** Splits a request target. One in absolute form, as proxies send it, loses its scheme and host. */
export function splitUrl(url: string): { path: string; querystring: string } {
  const [, path, querystring = ''] = /^(?:[a-z][a-z\d+.-]*:\/\/[^/?#]*)?([^?#]*)(?:\?([^#]*))?/i.exec(url)!;
  return { path: path || '/', querystring };
}
