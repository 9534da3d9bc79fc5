import { type RouterCacheOptions } from '../cache/options.js';
import type { PageCache } from '../cache/page-cache.js';
import { Warnings } from '../common/warnings.js';
import { Injector } from '../controllers/container.js';
import { VerifyCsrf } from '../forms/csrf.js';
import type { MatcherOptions } from '../matching/matcher.js';
import { type ParamTypeTable, typeTable } from '../pattern/param-types.js';
import { Sessions } from '../session/sessions.js';
import { Signer } from '../uri/signing.js';
import type { RouterOptions } from './router-options.js';
import { PLACEHOLDER_ORIGIN } from './router-options.js';
import { Workload } from './workload.js';

/** One router's options, and the long-lived objects built from them. Most are created on first use. */
export class Settings {
  readonly options: Readonly<RouterOptions>;
  readonly types: ParamTypeTable;
  readonly matching: MatcherOptions;
  /** The parsed `baseUrl`, or `undefined` if `baseUrl` is only a path. */
  readonly site: URL | undefined;
  /** The path of the `baseUrl`, without a trailing slash. */
  readonly basePath: string;
  readonly injector: Injector;
  readonly workload = new Workload();
  readonly warnings = new Warnings();
  #sessions: Sessions | undefined;
  #signer: Signer | undefined;
  #csrf: VerifyCsrf | undefined;
  #pages: Promise<PageCache> | undefined;

  constructor(router: () => object, options: RouterOptions) {
    const { baseUrl = '/', caseSensitive, trailingSlash } = options;
    const base = new URL(baseUrl, PLACEHOLDER_ORIGIN);
    this.options = { ...options };
    this.types = typeTable(options.types);
    this.matching = { caseSensitive, strictSlash: trailingSlash === 'strict' };
    this.site = baseUrl.startsWith('/') ? undefined : base;
    this.basePath = base.pathname.replace(/\/+$/, '');
    this.injector = new Injector(router, options.container);
  }

  get sessions(): Sessions {
    return (this.#sessions ??= new Sessions(
      this.options.session ?? {},
      { url: this.site, basePath: this.basePath },
      async () => (await import('../stores/sessions/file.js')).defaultSessions(),
    ));
  }

  pages(): Promise<PageCache> {
    return (this.#pages ??= loadPageCache(this.options.cache ?? {}));
  }

  get csrf(): VerifyCsrf {
    return (this.#csrf ??= new VerifyCsrf(this.options.csrf));
  }

  get signer(): Signer {
    return (this.#signer ??= new Signer(this.options.secret, this.options.signing));
  }
}

async function loadPageCache({ store, version = '' }: RouterCacheOptions): Promise<PageCache> {
  const { PageCache } = await import('../cache/page-cache.js');
  return new PageCache(store ?? (await import('../stores/caches/memory.js')).memoryCache(), version);
}
