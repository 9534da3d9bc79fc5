import { performance } from 'node:perf_hooks';
import { type Awaitable, andThen, isThenable } from '../common/awaitable.js';
import { aDuration, type Duration, toMilliseconds } from '../common/duration.js';
import { checkOptions, rule, shape } from '../common/options.js';
import { type Exchange } from '../http/exchange.js';
import { sharedStateOf } from '../http/shared-state.js';
import { type HostSessions, OPEN_BACKEND } from './backend.js';
import { SessionCookie, type SessionCookieOptions, sessionCookieOptions } from './cookie.js';
import { needsStoreError } from './failures.js';
import { ownerKeyOf } from './ids.js';
import type { SessionLoader } from './loader.js';
import { markSessionOpened } from './opened.js';
import type { Session } from './session.js';
import type { SessionStore } from './store.js';
import { JOIN } from './symbols.js';

/** The router's `session` option. */
export interface SessionOptions {
  /**
   * Where sessions are saved: a store from `bothways/stores`, or your own. Defaults to files under
   * `.bothways/sessions`.
   */
  store?: SessionStore | HostSessions | undefined;
  /**
   * How long a session lives after the last request that opened it. Defaults to `'30d'`. Ignored with `hostSessions()`.
   */
  expiration?: Exclude<Duration, Date> | undefined;
  /** The name and attributes of the session cookie. Ignored with `hostSessions()`. */
  cookie?: SessionCookieOptions | undefined;
}

/** The parts of the router's `baseUrl` that affect sessions. */
export interface SiteInfo {
  /** The `baseUrl`, if it names a host. */
  readonly url: URL | undefined;
  /** The path of the `baseUrl`. If set, it replaces the mount path in the URL recorded for `back()`. */
  readonly basePath?: string | undefined;
}

/** The options of `router.endSessions`. */
export interface EndSessionsOptions {
  /** A session to keep, or its id: usually that of the current request. By default all are ended. */
  except?: Session | string | undefined;
}

const endSessionsOptions = shape<EndSessionsOptions>({
  except: rule('a session or its id', (value) => typeof value === 'string' || JOIN in Object(value)),
});

type SessionSlots = Record<symbol, Awaitable<Session> | undefined>;

const aPositiveDuration = rule(
  "a length of time such as '2h' or '30d'",
  (value) => typeof value === 'string' && Number.parseFloat(value) > 0,
);

export const sessionOptions = shape<SessionOptions>({
  store: rule('a session store, such as memorySessions() from bothways/stores', (value) => {
    const store = Object(value) as Partial<SessionStore & HostSessions>;
    return OPEN_BACKEND in store || (typeof store.read === 'function' && typeof store.swap === 'function');
  }),
  expiration(value, path) {
    aPositiveDuration(value, path);
    aDuration(value, path);
  },
  cookie: sessionCookieOptions,
});

/** Imported lazily when the first session opens, because many apps never use sessions. */
let sessionModule: typeof import('./session.js') | undefined;

/** Opens sessions for one router, and runs the maintenance commands of its store. */
export class Sessions {
  readonly #store: SessionStore | HostSessions | undefined;
  readonly #defaultStore: () => Promise<SessionStore>;
  readonly #lifetime: number;
  readonly #cookie: SessionCookie;
  readonly #basePath: string;
  /** The key that caches the session on the request. Routers with the same cookie name share the key. */
  readonly #stateKey: symbol;
  #loader: Awaitable<SessionLoader> | undefined;

  constructor(
    { store, expiration = '30d', cookie = {} }: SessionOptions,
    site: SiteInfo,
    defaultStore: () => Promise<SessionStore>,
  ) {
    this.#defaultStore = defaultStore;
    this.#store = store;
    this.#lifetime = toMilliseconds(expiration);
    this.#cookie = new SessionCookie(cookie, expiration, site.url);
    this.#basePath = site.basePath ?? '';
    this.#stateKey = Symbol.for(
      `bothways.session ${store && OPEN_BACKEND in store ? 'of the host' : this.#cookie.name}`,
    );
  }

  /** `path` is the path of the request's route, which the session records for `back()`. */
  async open(exchange: Exchange, path = exchange.path): Promise<Session> {
    markSessionOpened(exchange);
    const slots = sharedStateOf(exchange.stream) as SessionSlots;
    defaultToPrivateCache(exchange);
    const opening = (slots[this.#stateKey] ??= this.#open(exchange, path));
    const session = isThenable(opening) ? await opening : opening;
    session[JOIN](exchange);
    return session;
  }

  /** Returns the request's session if it is already open or opening. Never opens one. */
  openedBy(stream: object): Awaitable<Session> | undefined {
    return (sharedStateOf(stream) as SessionSlots)[this.#stateKey];
  }

  /** Lets several tabs that each start a session at once all keep a valid CSRF token. It costs one more cookie. */
  keepFirstTokens(): void {
    this.#cookie.keepsFirstTokens = true;
  }

  /** Ends an owner's sessions and returns how many were live. */
  async endAll(owner: unknown, options: EndSessionsOptions): Promise<number> {
    checkOptions(options, endSessionsOptions);
    const { except } = options;
    const store = this.#store;
    if (store && OPEN_BACKEND in store) throw needsStoreError('router.endSessions()');
    const key = ownerKeyOf(owner);
    return (await this.#getLoader(store)).endSessions(key, typeof except === 'object' ? except.id : except);
  }

  /** Deletes expired sessions and returns how many were deleted. */
  async clean(): Promise<number> {
    const store = this.#store;
    return store && OPEN_BACKEND in store ? 0 : (await this.#getLoader(store)).clean();
  }

  /** Runs the store's `install()`. Returns false if the store has no such step. */
  async install(): Promise<boolean> {
    const store = this.#store;
    if (store === undefined || OPEN_BACKEND in store || store.install === undefined) return false;
    await store.install();
    return true;
  }

  #open(exchange: Exchange, path: string, delay = performance.now() - exchange.arrival): Awaitable<Session> {
    if (sessionModule === undefined) {
      return import('./session.js').then((module) => {
        sessionModule = module;
        return this.#open(exchange, path, delay);
      });
    }
    const store = this.#store;
    const backend =
      store && OPEN_BACKEND in store
        ? store[OPEN_BACKEND](exchange)
        : andThen(this.#getLoader(store), (loader) => loader.backendFor(exchange, delay));
    return andThen(
      backend,
      (ready) => new sessionModule!.Session(ready, exchange, (this.#basePath || exchange.mountPath) + path),
    );
  }

  #getLoader(store: SessionStore | undefined): Awaitable<SessionLoader> {
    return (this.#loader ??= Promise.all([import('./loader.js'), store ?? this.#defaultStore()]).then(
      ([module, ready]) => (this.#loader = new module.SessionLoader(ready, this.#lifetime, this.#cookie)),
    ));
  }
}

/** Defaults to `Cache-Control: private`. The header is set early, so the app can override it. */
function defaultToPrivateCache(exchange: Exchange): void {
  const { res } = exchange.native;
  if (res && !exchange.hasResponded && !res.hasHeader('cache-control')) res.setHeader('Cache-Control', 'private');
}
