/** Splits a request target into path and query. An absolute URL, as proxies send, loses its scheme and host. */
export function splitUrl(url: string): { path: string; querystring: string } {
  if (url[0] === '/' && !url.includes('#')) {
    const query = url.indexOf('?');
    return query < 0
      ? { path: url, querystring: '' }
      : { path: url.slice(0, query), querystring: url.slice(query + 1) };
  }
  const [, path, querystring = ''] = /^(?:[a-z][a-z\d+.-]*:\/\/[^/?#]*)?([^?#]*)(?:\?([^#]*))?/i.exec(url)!;
  return { path: path || '/', querystring };
}
