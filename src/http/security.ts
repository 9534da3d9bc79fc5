import { anObject, aString, oneOf, type Rule, recordOf } from '../common/options.js';

/**
 * How a client proves who it is: the Security Scheme Object of OpenAPI. It only describes, and checks nothing.
 *
 * @example
 * const apiKey: SecurityScheme = { type: 'apiKey', in: 'header', name: 'X-API-Key' };
 * const session: SecurityScheme = { type: 'apiKey', in: 'cookie', name: 'bothways_session' };
 */
export interface SecurityScheme {
  /** The kind of credential. A cookie counts as an `'apiKey'`. */
  type: 'apiKey' | 'http' | 'oauth2' | 'openIdConnect' | 'mutualTLS';
  /** A description of the scheme, such as where to get a key. */
  description?: string;
  /** For `'apiKey'`: the part of the request that carries the key. */
  in?: 'header' | 'query' | 'cookie';
  /** For `'apiKey'`: the name of the header, query parameter or cookie. */
  name?: string;
  /** For `'http'`: the scheme of the Authorization header, such as `'basic'` or `'bearer'`. */
  scheme?: string;
  /** For a bearer token: its format, such as `'JWT'`. */
  bearerFormat?: string;
  /** For `'oauth2'`: the OAuth Flows Object. */
  flows?: object;
  /** For `'openIdConnect'`: the URL of the discovery document. */
  openIdConnectUrl?: string;
}

/** What a middleware demands of a client. It is kept under the middleware's `SECURITY` key. */
export type Security = BearerSecurity | { readonly schemes: Readonly<Record<string, SecurityScheme>> };

interface BearerSecurity {
  readonly scheme: 'bearer';
  readonly format: 'JWT';
  readonly scopes: readonly string[];
  /** Whether the key is looked up for each token, which can fail. */
  readonly looksUpKeys?: true;
}

const REQUIRED_FIELDS: Readonly<Record<SecurityScheme['type'], Readonly<Record<string, Rule>>>> = {
  apiKey: { in: oneOf('header', 'query', 'cookie'), name: aString },
  http: { scheme: aString },
  oauth2: { flows: anObject },
  openIdConnect: { openIdConnectUrl: aString },
  mutualTLS: {},
};

const aType = oneOf(...Object.keys(REQUIRED_FIELDS));

export const securitySchemes = recordOf((value, path) => {
  anObject(value, path);
  const scheme = value as SecurityScheme & Record<string, unknown>;
  aType(scheme.type, `${path}.type`);
  for (const [name, check] of Object.entries(REQUIRED_FIELDS[scheme.type])) check(scheme[name], `${path}.${name}`);
});
