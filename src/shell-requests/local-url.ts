import { type AnyRouter, coreOf } from '../routing/router.js';

/** What `dispatch` takes for one of the router's own links: the link without the path of `baseUrl`. */
export function localUrl(router: AnyRouter, link: string): string {
  const { basePath } = coreOf(router).settings;
  const [, origin = '', rest = ''] = /^(https?:\/\/[^/?#]+)?(.*)$/is.exec(link)!;
  const below = rest.slice(basePath.length);
  if (!rest.startsWith(basePath) || /^[^/?#]/.test(below)) return link;
  return origin + (below.startsWith('/') ? below : `/${below}`);
}
