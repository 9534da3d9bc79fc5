import type { IncomingHttpHeaders } from 'node:http';
import type { Awaitable } from '../common/awaitable.js';
import type { Duration } from '../common/duration.js';
import { fieldOf } from '../common/field-path.js';
import { isRecord } from '../common/options.js';
import { markToken, type Token } from '../common/token.js';
import { decode } from '../matching/values.js';
import { type Fields, parseFields } from './body/fields.js';
import { type BodySettings, requestBody } from './body/request-body.js';
import type { UploadedFiles } from './body/uploaded-file.js';
import { readCookies } from './cookies.js';
import type { Exchange, Native } from './exchange.js';
import { asBadEscape } from './http-error.js';
import { acceptedTypes, preferredType } from './media-types.js';
import type { HttpResponse } from './response.js';
import type { Route, UriArguments, UriOptions, UriTarget, UriValues } from './route.js';

export const EXCHANGE = Symbol.for('bothways.exchange');
export const CONTEXT = Symbol.for('bothways.services');
export const RAW_PARAMS = Symbol.for('bothways.matched');
export const OWN_RESPONSE = Symbol('ownResponse');
export const REPLACE_QUERY = Symbol.for('bothways.replaceQuery');

/** A request that may have matched no route of ours: in `onError`, in processors, and in the host's own routes. */
export type AnyRequest = HttpRequest<Record<string, unknown>, unknown, Route | undefined>;

/** What `request.state` holds. Declare your own values in it by declaration merging. */
export interface RequestState {
  [name: string]: unknown;
}

/** Renders a view to HTML. The request is there for what every page needs, such as links and flash values. */
export type ViewRenderer = (name: string, data: Record<string, unknown>, request: AnyRequest) => Awaitable<string>;

/** The types that features give to members of a request. Each feature adds its own, so `http` imports none of them. */
export interface FeatureTypes {}

export interface LinkRequest {
  readonly target: UriTarget | string;
  readonly values?: Readonly<Record<string, unknown>> | undefined;
  readonly options?: UriOptions | undefined;
  readonly signed?: { readonly expires?: Duration };
  /** Leaves out the values that the target has no parameter for, which would otherwise become the query. */
  readonly dropSurplus?: boolean;
}

/** What the router does for a request. Built once for each route. */
export interface RequestContext extends BodySettings {
  readonly route: Route | undefined;
  readonly stateless: boolean;
  readonly views: ViewRenderer | undefined;
  /** The origin of the router's `baseUrl`. */
  readonly origin: string | undefined;
  /** What every link starts with: the path of `baseUrl`, else the host's mount path. */
  basePath(request: AnyRequest): string;
  link(request: AnyRequest, link: LinkRequest): string;
  isCurrent(request: AnyRequest, target: UriTarget, values?: Readonly<Record<string, unknown>>): boolean;
  hasValidSignature(request: AnyRequest): boolean;
  bound(request: AnyRequest, name: string): Promise<unknown>;
  resolve(request: AnyRequest, token: Token): unknown;
  session(request: AnyRequest): Promise<FeatureTypes['session']>;
  /** The URL of the last page that the visitor's session recorded, for `back()`. */
  previousUrl(request: AnyRequest): Promise<string | undefined>;
  defer(request: AnyRequest, task: () => unknown): void;
  /** Called just before a controller's `beforeRoute`. Returns a wrapper that caches what runs after it, if the route is cached. */
  cacheBehindGuard(request: HttpRequest): ((rest: () => Promise<HttpResponse>) => Promise<HttpResponse>) | undefined;
}

/** The request that handlers and middleware get, the same on every host. It reads nothing until you ask. */
export class HttpRequest<Params = Record<string, unknown>, Data = unknown, Matched extends Route | undefined = Route> {
  /** Upper case, after any method override. */
  readonly method: string;
  /** The values from the path and the host. From the handler on, bound ones are their objects. */
  params: Params;
  /** What `validate` made of the input. */
  data = undefined as Data;
  /** @internal */
  readonly [EXCHANGE]: Exchange;
  /** @internal */
  readonly [CONTEXT]: RequestContext;
  /** @internal The parameters before any binding. */
  readonly [RAW_PARAMS]: Readonly<Record<string, unknown>>;
  /** @internal The latest response that `toResponse` made for this request alone, which is safe to change in place. */
  [OWN_RESPONSE]: HttpResponse | undefined;
  readonly #path: string;
  #query: Fields | undefined;
  #cookies: Record<string, string | undefined> | undefined;

  /** @internal */
  constructor(
    exchange: Exchange,
    services: RequestContext,
    params: Record<string, unknown>,
    method = exchange.method,
    path = exchange.path,
  ) {
    this.method = method;
    this.#path = path;
    this.params = params as Params;
    this[EXCHANGE] = exchange;
    this[CONTEXT] = services;
    this[RAW_PARAMS] = params;
  }

  /** The route that matched. */
  get route(): Matched {
    return this[CONTEXT].route as Matched;
  }

  /** Still escaped, without the query, and below the host's mount path. */
  get path(): string {
    return this.#path;
  }

  /** The decoded segments of the path. */
  get segments(): string[] {
    try {
      return this.path.split('/').filter(Boolean).map(decode);
    } catch (error) {
      throw asBadEscape(error);
    }
  }

  /** The query. Repeated keys give lists, and `a[b]=c` nests. */
  get query(): Fields {
    return (this.#query ??= parseFields(this[EXCHANGE].querystring, this[CONTEXT].limits));
  }

  /** By lower-case name. */
  get headers(): IncomingHttpHeaders {
    return this[EXCHANGE].headers;
  }

  get cookies(): Readonly<Record<string, string | undefined>> {
    return (this.#cookies ??= readCookies(this.headers));
  }

  /** The client's address. Like `host` and `scheme`, it follows the host's proxy setting. */
  get ip(): string {
    return this[EXCHANGE].ip;
  }

  /** The host that the client asked for, with its port. The client chooses it, so build no links from it. */
  get host(): string {
    return this[EXCHANGE].host;
  }

  /** `http` or `https`. */
  get scheme(): string {
    return this[EXCHANGE].scheme;
  }

  /** The same object as Koa's `ctx.state` or Express's `res.locals`. */
  get state(): RequestState {
    return this[EXCHANGE].state as RequestState;
  }

  /** Koa's `ctx`, or `{ req, res }`. */
  get native(): Native {
    return this[EXCHANGE].native;
  }

  /** Whether the request comes from a command line. No HTTP request can claim that. */
  get isCli(): boolean {
    return this[EXCHANGE].isCli;
  }

  /** A header, by its name in any letter case. */
  header(name: string): string | undefined {
    const key = name.toLowerCase();
    const value = Object.hasOwn(this.headers, key) ? this.headers[key] : undefined;
    return Array.isArray(value) ? value.join(', ') : value;
  }

  /** The media types that the client takes, the best first. */
  accepts(): string[];
  /** The offer that the client likes best, or `false`: `request.accepts('html', 'json')`. */
  accepts<const Offer extends string>(...offers: (Offer | readonly Offer[])[]): Offer | false;
  accepts(...offers: (string | readonly string[])[]): string[] | string | false {
    return offers.length === 0 ? acceptedTypes(this.headers) : preferredType(this.headers, offers.flat());
  }

  hasQuery(name: string): boolean {
    return fieldOf(this.query, name) !== undefined;
  }

  /** The parsed body: JSON, the fields of a form, text, or else a Buffer. `undefined` if there is none. */
  body(): Promise<unknown> {
    return requestBody(this[EXCHANGE], this[CONTEXT]).data();
  }

  /** The bytes of the body, as a webhook's signature needs them. */
  rawBody(): Promise<Buffer> {
    return requestBody(this[EXCHANGE], this[CONTEXT]).raw();
  }

  /** The uploaded files by field name. Only a route with `uploads` has any. */
  files(): Promise<UploadedFiles> {
    return requestBody(this[EXCHANGE], this[CONTEXT]).files();
  }

  /** A value from the body, else from the query. `address.city` reaches into nested values. */
  async input(name: string): Promise<unknown> {
    const value = fieldOf(await this.body(), name);
    return value === undefined ? fieldOf(this.query, name) : value;
  }

  /** Whether the body has this field; without a name, whether there is a body. */
  async hasBody(name?: string): Promise<boolean> {
    const body = await this.body();
    return (name === undefined ? body : fieldOf(body, name)) !== undefined;
  }

  /** Opens the session. Throws on a `stateless` route. */
  session(): Promise<FeatureTypes['session']> {
    return this[CONTEXT].session(this.#self);
  }

  /** The object that a parameter is bound to, for middleware, which runs before the bindings. Looked up once. */
  bound<Name extends keyof Params & string>(name: Name): Promise<Params[Name]> {
    return this[CONTEXT].bound(this.#self, name) as Promise<Params[Name]>;
  }

  /** A service from the router's container. */
  resolve<Service>(token: Token<Service>): Service {
    return this[CONTEXT].resolve(this.#self, token) as Service;
  }

  /** Runs a task after the response has been sent. A failure goes to the host's error reporting. */
  defer(task: (request: this) => unknown): void {
    this[CONTEXT].defer(this.#self, () => task(this));
  }

  /**
   * A link. It starts with the mount path, and takes the values of the host and of a shared prefix from this request.
   *
   * @example
   * request.uri(show, { id: 7 }, { fragment: 'crew' }); // '/flights/7#crew'
   */
  uri<const Target extends UriTarget>(target: Target, ...[values, options]: UriArguments<Target, 'request'>): string {
    return this[CONTEXT].link(this.#self, { target, values, options });
  }

  /** A link that cannot be altered. */
  signedUri<const Target extends UriTarget>(
    target: Target,
    ...[values, options]: UriArguments<Target, 'request'>
  ): string {
    return this[CONTEXT].link(this.#self, { target, values, options, signed: {} });
  }

  /** A link that cannot be altered, and that expires. */
  temporarySignedUri<const Target extends UriTarget>(
    target: Target,
    expires: Duration,
    ...[values, options]: UriArguments<Target, 'request'>
  ): string {
    return this[CONTEXT].link(this.#self, { target, values, options, signed: { expires } });
  }

  /** Whether this request's URL was signed by the router, and has not expired. */
  hasValidSignature(): boolean {
    return this[CONTEXT].hasValidSignature(this.#self);
  }

  /** Whether this request is for the target, and has whichever values are given. */
  isCurrent<const Target extends UriTarget>(target: Target, values?: Partial<UriValues<Target>>): boolean {
    return this[CONTEXT].isCurrent(this.#self, target, values);
  }

  /** @internal A verified link shows only what was signed. */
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
