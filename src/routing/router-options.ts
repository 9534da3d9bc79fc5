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

/** Stands in for the origin when `baseUrl` is only a path. */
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
