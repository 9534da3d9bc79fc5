import type { IncomingHttpHeaders } from 'node:http';
import type { Awaitable } from '../common/awaitable.js';
import type { Duration } from '../common/duration.js';
import { fieldOf } from '../common/field-path.js';
import { isRecord } from '../common/options.js';
import { markToken, type Token } from '../common/token.js';
import { decode } from '../matching/values.js';
import { type Fields, parseFields } from './body/fields.js';
import { readData, readFiles, readRaw } from './body/request-body.js';
import type { BodySettings } from './body/settings.js';
import type { UploadedFiles } from './body/uploaded-file.js';
import { readCookies } from './cookies.js';
import type { Exchange, Native } from './exchange.js';
import { mapUriError } from './http-error.js';
import { acceptedTypes, preferredType } from './media-types.js';
import type { HttpResponse } from './response.js';
import type { Route, UriArguments, UriOptions, UriTarget, UriValues } from './route.js';

export const EXCHANGE = Symbol.for('bothways.exchange');
export const CONTEXT = Symbol.for('bothways.services');
export const RAW_PARAMS = Symbol.for('bothways.matched');
export const OWN_RESPONSE = Symbol('ownResponse');
export const REPLACE_QUERY = Symbol.for('bothways.replaceQuery');

/** A request whose `route` may be `undefined`, as in `onError` handlers, response processors and the host's routes. */
export type AnyRequest = HttpRequest<Record<string, unknown>, unknown, Route | undefined>;

/**
 * The type of `request.state`. Add your own properties through declaration merging.
 *
 * @example
 * declare module 'bothways' {
 *   interface RequestState {
 *     user?: User;
 *   }
 * }
 */
export interface RequestState {
  [name: string]: unknown;
}

/**
 * The router's `views` option: renders a view to HTML. Use `request` for data that every page needs, such as links and
 * flash values.
 */
export type ViewRenderer = (name: string, data: Record<string, unknown>, request: AnyRequest) => Awaitable<string>;

/** Features add their types here through declaration merging, so that `http` does not have to import them. */
export interface FeatureTypes {}

export interface LinkRequest {
  readonly target: UriTarget | string;
  readonly values?: Readonly<Record<string, unknown>> | undefined;
  readonly options?: UriOptions | undefined;
  readonly signed?: { readonly expires?: Duration };
  /** Drops values that match no parameter of the target, instead of adding them to the query string. */
  readonly dropExtraValues?: boolean;
}

/** The options that say how a route reads and refuses input, whether or not it has a schema. */
export interface InputRules {
  readonly sensitive: readonly string[];
  readonly signed: boolean;
  /** The router's `validation.status`. */
  readonly status?: number | undefined;
}

/** The page cache as a controller uses it, for one request. */
export interface ActionCache {
  /** Returns the stored page, if there is one. Call it once all guards have passed. */
  lookUp(): Promise<{ readonly response: HttpResponse; readonly needsAfterRoute: boolean } | undefined>;
  /** Caches the action's own response, so that `afterRoute` runs on every hit. Otherwise the final result is cached. */
  keep(response: HttpResponse): Promise<HttpResponse>;
}

/** A route's `response` option as a controller uses it, so that `afterRoute` and the cache see the schema's output. */
export interface ResponseCheck {
  /** Checks the action's own response. */
  apply(response: HttpResponse, request: HttpRequest): Awaitable<HttpResponse>;
  /** Declares that the response is a stored page, which was checked before it was stored. */
  skip(request: HttpRequest): void;
}

/** The route settings and router services that an HttpRequest delegates to. Built once for each route. */
export interface RouteContext extends BodySettings {
  readonly route: Route | undefined;
  readonly stateless: boolean;
  readonly inputRules: InputRules;
  readonly responseCheck: ResponseCheck | undefined;
  readonly views: ViewRenderer | undefined;
  /** The origin of the router's `baseUrl`. */
  readonly origin: string | undefined;
  /** The prefix of every link: the path of `baseUrl`, or else the host's mount path. */
  basePath(request: AnyRequest): string;
  link(request: AnyRequest, link: LinkRequest): string;
  isCurrent(request: AnyRequest, target: UriTarget, values?: Readonly<Record<string, unknown>>): boolean;
  hasValidSignature(request: AnyRequest): boolean;
  bound(request: AnyRequest, name: string): Promise<unknown>;
  resolve(request: AnyRequest, token: Token): unknown;
  session(request: AnyRequest): Promise<FeatureTypes['session']>;
  /** The URL of the last page that the visitor's session recorded, for `back()`. */
  previousUrl(request: AnyRequest): Promise<string | undefined>;
  /** Whether the router has routes for the path of a URL on this site, but none that a browser can GET. */
  isWriteOnly(request: AnyRequest, url: string): Promise<boolean>;
  defer(request: AnyRequest, task: () => unknown): void;
  /** The page cache, for a controller that is about to run. `undefined` if the controller need not consult it. */
  actionCache(request: HttpRequest, hasGuard: boolean): ActionCache | undefined;
}

/**
 * The request passed to handlers and middleware, with the same API on every host. The query, cookies, body and session
 * are read lazily, on first use.
 *
 * @example
 * router.get('/flights/{id:int}', (request) => ({ id: request.params.id, tab: request.query.tab }));
 */
export class HttpRequest<Params = Record<string, unknown>, Data = unknown, Matched extends Route | undefined = Route> {
  /** The HTTP method in uppercase, after any method override. */
  readonly method: string;
  /**
   * The route parameters from the path and the host name. In the handler, bound parameters hold their resolved objects.
   * Middleware runs before binding, and can use {@link bound}.
   */
  params: Params;
  /** The validated input, as produced by the route's `validate` option. `undefined` until validation has run. */
  data = undefined as Data;
  /** @internal */
  readonly [EXCHANGE]: Exchange;
  /** @internal */
  readonly [CONTEXT]: RouteContext;
  /** @internal The parameters before any binding. */
  readonly [RAW_PARAMS]: Readonly<Record<string, unknown>>;
  /**
   * @internal The latest response that `toResponse` created for this request. It is not shared, so it is safe to
   * mutate.
   */
  [OWN_RESPONSE]: HttpResponse | undefined;
  readonly #path: string;
  #query: Fields | undefined;
  #cookies: Record<string, string | undefined> | undefined;

  /** @internal */
  constructor(
    exchange: Exchange,
    context: RouteContext,
    params: Record<string, unknown>,
    method = exchange.method,
    path = exchange.path,
  ) {
    this.method = method;
    this.#path = path;
    this.params = params as Params;
    this[EXCHANGE] = exchange;
    this[CONTEXT] = context;
    this[RAW_PARAMS] = params;
  }

  /** The route that matched. */
  get route(): Matched {
    return this[CONTEXT].route as Matched;
  }

  /** The URL path, still percent-encoded, without the query string or the host's mount path. */
  get path(): string {
    return this.#path;
  }

  /**
   * The non-empty segments of the path, percent-decoded.
   *
   * @throws An HttpError: 400 `E_BROKEN_ESCAPE` if the percent-encoding is malformed.
   */
  get segments(): string[] {
    try {
      return this.path.split('/').filter(Boolean).map(decode);
    } catch (error) {
      throw mapUriError(error);
    }
  }

  /**
   * The parsed query string. A repeated key becomes an array, and `a[b]=c` becomes an object.
   *
   * @throws An HttpError: 400 `E_OVER_LIMIT` if the query exceeds `limits.fields` or `limits.depth`.
   */
  get query(): Fields {
    return (this.#query ??= parseFields(this[EXCHANGE].querystring, this[CONTEXT].limits));
  }

  /** The request headers, keyed by lowercase name. */
  get headers(): IncomingHttpHeaders {
    return this[EXCHANGE].headers;
  }

  /** The request cookies, keyed by name. */
  get cookies(): Readonly<Record<string, string | undefined>> {
    return (this.#cookies ??= readCookies(this.headers));
  }

  /** The client's IP address. Like `host` and `scheme`, it respects the proxy setting of Koa or Express. */
  get ip(): string {
    return this[EXCHANGE].ip;
  }

  /** The requested host name, including any port. The client controls this value, so don't build links from it. */
  get host(): string {
    return this[EXCHANGE].host;
  }

  /** The URL scheme: `'http'` or `'https'`. */
  get scheme(): string {
    return this[EXCHANGE].scheme;
  }

  /** Per-request values shared between middleware. The same object as Koa's `ctx.state` or Express's `res.locals`. */
  get state(): RequestState {
    return this[EXCHANGE].state as RequestState;
  }

  /** The host's own objects: `ctx` in Koa, and `{ req, res }` in Express and node:http. Empty in `router.dispatch`. */
  get native(): Native {
    return this[EXCHANGE].native;
  }

  /** Whether the request comes from the command line. An HTTP client cannot spoof this. */
  get isCli(): boolean {
    return this[EXCHANGE].isCli;
  }

  /**
   * Aborts when the client leaves before the response has ended. Pass it to work that only this client needs. An error
   * that the abort causes is not reported.
   *
   * @example
   * router.get('/weather', (request) => fetch(WEATHER_URL, { signal: request.signal }));
   */
  get signal(): AbortSignal {
    return this[EXCHANGE].lifecycle.signal;
  }

  /** Returns a request header by its case-insensitive name. Multiple values are joined with commas. */
  header(name: string): string | undefined {
    const key = name.toLowerCase();
    const value = Object.hasOwn(this.headers, key) ? this.headers[key] : undefined;
    return Array.isArray(value) ? value.join(', ') : value;
  }

  /** Returns the media types that the client accepts, most preferred first. */
  accepts(): string[];
  /**
   * Returns the offer that best matches the Accept header, or `false` if none is acceptable. Offers are media types or
   * extensions, and the first wins a tie.
   *
   * @throws `E_UNKNOWN_TYPE` for an unknown extension.
   * @example
   * if (request.accepts('html', 'json') === 'json') return flights;
   */
  accepts<const Offer extends string>(...offers: (Offer | readonly Offer[])[]): Offer | false;
  accepts(...offers: (string | readonly string[])[]): string[] | string | false {
    return offers.length === 0 ? acceptedTypes(this.headers) : preferredType(this.headers, offers.flat());
  }

  /** Whether the query string has this field. A dotted name such as `filter.city` looks in nested fields. */
  hasQuery(name: string): boolean {
    return fieldOf(this.query, name) !== undefined;
  }

  /**
   * Reads and parses the body according to its Content-Type: a JSON value, form fields, a string for `text/*`, or else
   * a Buffer. Resolves to `undefined` if there is no body. The result is cached.
   *
   * @throws An HttpError: 400 for a malformed or aborted body, 413 or 400 for one over a limit, and 415 for an
   * unsupported charset or encoding.
   * @throws `E_BODY_CONSUMED` if other code read the stream and left no parsed body.
   */
  body(): Promise<unknown> {
    return readData(this[EXCHANGE], this[CONTEXT]);
  }

  /**
   * Reads the body as decompressed but unparsed bytes, for example to verify a webhook signature.
   *
   * @throws An HttpError: 413 if the body exceeds `limits.body`, 400 if it is aborted or cannot be decompressed, and
   * 415 for an unsupported encoding.
   * @throws `E_BODY_CONSUMED` if the host's parser read the body and kept no raw copy.
   */
  rawBody(): Promise<Buffer> {
    return readRaw(this[EXCHANGE], this[CONTEXT]);
  }

  /**
   * Reads the uploaded files, keyed by field name. The result is empty unless the route has the `uploads` option.
   * Rejects for the same reasons as {@link body}.
   *
   * @example
   * const { photo } = await request.files();
   * if (photo instanceof UploadedFile) await photo.moveTo(`storage/photos/${randomUUID()}`);
   */
  files(): Promise<UploadedFiles> {
    return readFiles(this[EXCHANGE], this[CONTEXT]);
  }

  /**
   * Returns a field from the body, or else from the query string. A dotted name such as `address.city` looks in nested
   * fields. Rejects for the same reasons as {@link body}.
   */
  async input(name: string): Promise<unknown> {
    const value = fieldOf(await this.body(), name);
    return value === undefined ? fieldOf(this.query, name) : value;
  }

  /** Whether the body has this field or, without a name, whether there is a body at all. Reads the body. */
  async hasBody(name?: string): Promise<boolean> {
    const body = await this.body();
    return (name === undefined ? body : fieldOf(body, name)) !== undefined;
  }

  /**
   * Loads the visitor's session.
   *
   * @throws `E_STATELESS` on a `stateless` route.
   * @example
   * const user = (await request.session()).get('user');
   */
  session(): Promise<FeatureTypes['session']> {
    return this[CONTEXT].session(this.#self);
  }

  /**
   * Resolves a bound parameter to its object. Use it in middleware, which runs before `params` is bound. Each parameter
   * is looked up once per request.
   *
   * @throws An HttpError: 404 `E_BINDING_NOT_FOUND` if the lookup finds nothing.
   * @throws `E_UNKNOWN_BINDING` if the route has no binding for `name`.
   */
  bound<Name extends keyof Params & string>(name: Name): Promise<Params[Name]> {
    return this[CONTEXT].bound(this.#self, name) as Promise<Params[Name]>;
  }

  /**
   * Resolves a service from the router's container.
   *
   * @throws `E_UNKNOWN_SERVICE` if the token is not a class and the router has no `container`.
   */
  resolve<Service>(token: Token<Service>): Service {
    return this[CONTEXT].resolve(this.#self, token) as Service;
  }

  /**
   * Runs a task after the response has finished or the client has disconnected. Tasks run one at a time, each in the
   * async context that deferred it. A failure goes to the host's error reporting, and does not stop the other tasks.
   *
   * @example
   * request.defer(() => mailer.sendWelcome(user));
   */
  defer(task: (request: this) => unknown): void {
    this[CONTEXT].defer(this.#self, () => task(this));
  }

  /**
   * Builds a link to a route, starting with the mount path. Host parameters, and those of a group prefix that both
   * routes share, default to their values in this request. Extra values become the query string.
   *
   * @throws `E_UNKNOWN_ROUTE` or `E_AMBIGUOUS_ROUTE` if the target does not identify exactly one route.
   * @throws `E_URI_VALUE` if a value is missing or does not fit its parameter.
   * @example
   * request.uri(show, { id: 7 }, { fragment: 'crew' }); // '/flights/7#crew'
   */
  uri<const Target extends UriTarget>(target: Target, ...[values, options]: UriArguments<Target, 'request'>): string {
    return this[CONTEXT].link(this.#self, { target, values, options });
  }

  /**
   * Like {@link uri}, but adds a signature so that tampering can be detected. The link does not expire.
   *
   * @throws `E_NO_SECRET` if the router has no `secret`.
   * @example
   * request.signedUri(unsubscribe, { user: 7 });
   */
  signedUri<const Target extends UriTarget>(
    target: Target,
    ...[values, options]: UriArguments<Target, 'request'>
  ): string {
    return this[CONTEXT].link(this.#self, { target, values, options, signed: {} });
  }

  /**
   * Like {@link signedUri}, but the link expires after the given duration.
   *
   * @throws `E_NO_SECRET` if the router has no `secret`.
   * @example
   * request.temporarySignedUri(unsubscribe, '10m', { user: 7 });
   */
  temporarySignedUri<const Target extends UriTarget>(
    target: Target,
    expires: Duration,
    ...[values, options]: UriArguments<Target, 'request'>
  ): string {
    return this[CONTEXT].link(this.#self, { target, values, options, signed: { expires } });
  }

  /** Whether the URL of this request has a valid signature that has not expired. */
  hasValidSignature(): boolean {
    return this[CONTEXT].hasValidSignature(this.#self);
  }

  /**
   * Whether this request matched the target route and, if `values` is given, has those parameter values.
   *
   * @example
   * request.isCurrent('news', { page: 2 });
   */
  isCurrent<const Target extends UriTarget>(target: Target, values?: Partial<UriValues<Target>>): boolean {
    return this[CONTEXT].isCurrent(this.#self, target, values);
  }

  /** @internal Replaces the query after a signature check, so that the handler sees only the signed fields. */
  [REPLACE_QUERY](querystring: string): void {
    this.#query = parseFields(querystring, this[CONTEXT].limits);
  }

  get #self(): AnyRequest {
    return this as unknown as AnyRequest;
  }
}

markToken(HttpRequest, 'HttpRequest');

export function isRequest(value: unknown): value is AnyRequest {
  return isRecord(value) && EXCHANGE in value;
}
