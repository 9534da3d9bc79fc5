import type { RouterCacheOptions } from '../cache/options.js';
import { cacheOptions } from '../cache/options.js';
import { aBoolean, aFunction, aString, oneOf, recordOf, rule, shape } from '../common/options.js';
import type { Container } from '../controllers/container.js';
import { aContainer } from '../controllers/container.js';
import type { CsrfOptions } from '../forms/csrf.js';
import { csrfOptions } from '../forms/csrf.js';
import type { ValidationOptions } from '../forms/validation.js';
import { validationOptions } from '../forms/validation.js';
import type { LimitOptions } from '../http/limits.js';
import { limitOptions } from '../http/limits.js';
import type { ViewRenderer } from '../http/request.js';
import type { ParamTypeDefinition } from '../pattern/param-types.js';
import { aTypeDefinition } from '../pattern/param-types.js';
import type { SessionOptions } from '../session/sessions.js';
import { sessionOptions } from '../session/sessions.js';
import type { SigningOptions } from '../uri/signing.js';
import { aSecret, signingOptions } from '../uri/signing.js';

/** The options of `new Router()`. An unknown option throws `E_UNKNOWN_OPTION`. */
export interface RouterOptions {
  /** A path prefix for every route of this router, such as `/api`. None by default. */
  prefix?: string | undefined;
  /**
   * The router's public URL, such as `https://example.com/app`, or only its path. Generated links start with this path,
   * and absolute links use this origin. By default links start with the path at which the host framework mounts the
   * router.
   */
  baseUrl?: string | undefined;
  /**
   * The secret for signed URIs, at least 32 characters long. To rotate secrets, pass a list: the first one signs, and
   * all of them verify.
   */
  secret?: string | readonly string[] | undefined;
  /** Whether paths are matched case-sensitively. Defaults to `true`. */
  caseSensitive?: boolean | undefined;
  /**
   * How to treat a trailing slash. `'ignore'` (the default) treats `/a/` and `/a` as the same path, `'strict'` treats
   * them as different paths, and `'redirect'` redirects to the form that the route declares.
   */
  trailingSlash?: 'ignore' | 'strict' | 'redirect' | undefined;
  /** Custom parameter types by name. A type named `icao` is used in a pattern as `{code:icao}`. */
  types?: Readonly<Record<string, ParamTypeDefinition>> | undefined;
  /** Configures sessions, such as their store and cookie. By default sessions are stored in files. */
  session?: SessionOptions | undefined;
  /** Configures the built-in CSRF check, which runs on routes with unsafe methods such as POST. */
  csrf?: CsrfOptions | undefined;
  /** Renders `view(name, data)` responses. Defaults to the host framework's view engine. */
  views?: ViewRenderer | undefined;
  /**
   * The dependency injection container that resolves `static inject` tokens. The default container creates one shared
   * instance of each class.
   */
  container?: Container | undefined;
  /** The store and version of the page cache. Routes opt in with their own `cache` option. */
  cache?: RouterCacheOptions | undefined;
  /** Limits on request bodies, fields and uploads. Groups and routes can override them. */
  limits?: LimitOptions | undefined;
  /** Configures validation for routes that have a `validate` schema. */
  validation?: ValidationOptions | undefined;
  /** Configures how URIs are signed and verified. The key itself is `secret`. */
  signing?: SigningOptions | undefined;
  /**
   * Lets a POST reach any PUT, PATCH or DELETE route through a `_method` field or an `X-HTTP-Method-Override` header.
   * Defaults to `false`.
   */
  methodOverride?: boolean | undefined;
}

const BASE_URL = /^(?:https?:\/\/[^/?#@]+(?:\/[^?#]*)?|\/(?![/\\])[^?#]*)$/i;

/** The origin used to parse a `baseUrl` that is only a path. */
export const PLACEHOLDER_ORIGIN = 'http://localhost';

export const routerOptions = shape<RouterOptions>({
  prefix: aString,
  baseUrl: rule(
    "a URL such as 'https://example.com/app', or a path",
    (value) => typeof value === 'string' && BASE_URL.test(value) && URL.canParse(value, PLACEHOLDER_ORIGIN),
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
