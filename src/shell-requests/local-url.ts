import { type AnyRouter, coreOf } from '../routing/router.js';

/** Strips the path of `baseUrl` from one of the router's own links, which gives the URL that `dispatch` expects. */
export function localUrl(router: AnyRouter, link: string): string {
  const { basePath } = coreOf(router).settings;
  const [, origin = '', rest = ''] = /^(https?:\/\/[^/?#]+)?(.*)$/is.exec(link)!;
  const below = rest.slice(basePath.length);
  if (!rest.startsWith(basePath) || /^[^/?#]/.test(below)) return link;
  return origin + (below.startsWith('/') ? below : `/${below}`);
}
