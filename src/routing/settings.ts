import { cacheOptions, type RouterCacheOptions } from '../cache/options.js';
import type { PageCache } from '../cache/page-cache.js';
import { aBoolean, aFunction, aString, oneOf, recordOf, rule, shape } from '../common/options.js';
import { aContainer, type Container, Injector } from '../controllers/container.js';
import { type CsrfOptions, csrfOptions, VerifyCsrf } from '../forms/csrf.js';
import { type ValidationOptions, validationOptions } from '../forms/validation.js';
import { type LimitOptions, limitOptions } from '../http/limits.js';
import type { ViewRenderer } from '../http/request.js';
import type { MatcherOptions } from '../matching/matcher.js';
import { aTypeDefinition, type ParamTypeDefinition, type ParamTypeTable, typeTable } from '../pattern/param-types.js';
import { type SessionOptions, Sessions, sessionOptions } from '../session/sessions.js';
import { aSecret, Signer, type SigningOptions, signingOptions } from '../uri/signing.js';

/** The options of `new Router`. An unknown one is an error. */
export interface RouterOptions {
  /** Stands before every pattern of this router. */
  prefix?: string | undefined;
  /** Where the public reaches the router, such as `https://example.com/app`. Links start with its path. */
  baseUrl?: string | undefined;
  /** Signs URIs; at least 32 characters. Of a list, the first signs and all verify. */
  secret?: string | readonly string[] | undefined;
  /** By default `true`. */
  caseSensitive?: boolean | undefined;
  /** Whether `/a/` is `/a` (the default), another path, or redirects to the declared spelling. */
  trailingSlash?: 'ignore' | 'strict' | 'redirect' | undefined;
  /** Parameter types of your own, for `{code:icao}`. */
  types?: Readonly<Record<string, ParamTypeDefinition>> | undefined;
  session?: SessionOptions | undefined;
  csrf?: CsrfOptions | undefined;
  /** Renders `view(name, data)`. By default the host's engine does. */
  views?: ViewRenderer | undefined;
  /** Supplies what `static inject` asks for. By default one instance of each class. */
  container?: Container | undefined;
  cache?: RouterCacheOptions | undefined;
  limits?: LimitOptions | undefined;
  validation?: ValidationOptions | undefined;
  signing?: SigningOptions | undefined;
  /** Lets a POST reach any PUT, PATCH or DELETE route by `_method` or `X-HTTP-Method-Override`. */
  methodOverride?: boolean | undefined;
}

const BASE_URL = /^(?:https?:\/\/[^/?#@]+(?:\/[^?#]*)?|\/(?![/\\])[^?#]*)$/i;
const PLACEHOLDER = 'http://localhost';

export const routerOptions = shape<RouterOptions>({
  prefix: aString,
  baseUrl: rule(
    "a URL such as 'https://example.com/app', or a path",
    (value) => typeof value === 'string' && BASE_URL.test(value) && URL.canParse(value, PLACEHOLDER),
  ),
  secret: aSecret,
  caseSensitive: aBoolean,
  trailingSlash: oneOf('ignore', 'strict', 'redirect'),
  types: recordOf(aTypeDefinition),
  session: sessionOptions,
  csrf: csrfOptions,
  views: aFunction,
  container: aContainer,
  cache: cacheOptions,
  limits: limitOptions,
  validation: validationOptions,
  signing: signingOptions,
  methodOverride: aBoolean,
});

/** The options of one router, and the long-lived objects that they call for, each made when first needed. */
export class Settings {
  readonly options: Readonly<RouterOptions>;
  readonly types: ParamTypeTable;
  readonly matching: MatcherOptions;
  /** The `baseUrl`, if it is a whole URL. */
  readonly site: URL | undefined;
  /** The path of the `baseUrl`, without a trailing slash. */
  readonly basePath: string;
  readonly injector: Injector;
  /** One promise for each deferred task that has not ended. */
  readonly deferred = new Set<Promise<void>>();
  #sessions: Sessions | undefined;
  #signer: Signer | undefined;
  #csrf: VerifyCsrf | undefined;
  #pages: Promise<PageCache> | undefined;

  constructor(router: () => object, options: RouterOptions) {
    const { baseUrl = '/', caseSensitive, trailingSlash } = options;
    const base = new URL(baseUrl, PLACEHOLDER);
    this.options = { ...options };
    this.types = typeTable(options.types);
    this.matching = { caseSensitive, strictSlash: trailingSlash === 'strict' };
    this.site = baseUrl.startsWith('/') ? undefined : base;
    this.basePath = base.pathname.replace(/\/+$/, '');
    this.injector = new Injector(router, options.container);
  }

  get sessions(): Sessions {
    return (this.#sessions ??= new Sessions(this.options.session ?? {}, {
      https: this.site?.protocol === 'https:',
      basePath: this.basePath,
    }));
  }

  pages(): Promise<PageCache> {
    return (this.#pages ??= import('../cache/page-cache.js').then(
      (cache) => new cache.PageCache(this.options.cache ?? {}),
    ));
  }

  get csrf(): VerifyCsrf {
    return (this.#csrf ??= new VerifyCsrf(this.options.csrf));
  }

  get signer(): Signer {
    return (this.#signer ??= new Signer(this.options.secret, this.options.signing));
  }
}
