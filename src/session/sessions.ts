import { type Awaitable, andThen, isThenable } from '../common/awaitable.js';
import { aDuration, type Duration, toMilliseconds } from '../common/duration.js';
import { rule, shape } from '../common/options.js';
import { type Exchange } from '../http/exchange.js';
import { sharedStateOf } from '../http/shared-state.js';
import { type HostSessions, OPEN_BACKEND } from './backend.js';
import { SessionCookie, type SessionCookieOptions, sessionCookieOptions } from './cookie.js';
import { markSessionOpened } from './opened.js';
import type { Session } from './session.js';
import type { SessionStore } from './store.js';
import type { StoredSessions } from './stored-sessions.js';
import { JOIN } from './symbols.js';

/** The router's `session` option. */
export interface SessionOptions {
  /** One of those in `bothways/stores`. By default files under `.bothways/sessions`. */
  store?: SessionStore | HostSessions | undefined;
  /** How long a session outlasts its last request. By default `'30d'`. */
  expiration?: Exclude<Duration, Date> | undefined;
  cookie?: SessionCookieOptions | undefined;
}

export interface Site {
  readonly https: boolean;
  /** The path of the `baseUrl`, which stands in for the mount path. */
  readonly basePath?: string | undefined;
}

type Slots = Record<symbol, Awaitable<Session> | undefined>;

const aLength = rule(
  "a length of time such as '2h' or '30d'",
  (value) => typeof value === 'string' && Number.parseFloat(value) > 0,
);

export const sessionOptions = shape<SessionOptions>({
  store: rule('a session store, such as memorySessions() from bothways/stores', (value) => {
    const store = Object(value) as Partial<SessionStore & HostSessions>;
    return OPEN_BACKEND in store || (typeof store.read === 'function' && typeof store.swap === 'function');
  }),
  expiration(value, path) {
    aLength(value, path);
    aDuration(value, path);
  },
  cookie: sessionCookieOptions,
});

/** Loaded for the first session, since many apps have none. */
let loaded: typeof import('./session.js') | undefined;

/** The sessions of one router. */
export class Sessions {
  readonly #store: SessionStore | HostSessions | undefined;
  readonly #defaultStore: () => Promise<SessionStore>;
  readonly #lifetime: number;
  readonly #cookie: SessionCookie;
  readonly #basePath: string;
  /** Where a request remembers its session, for every router that uses the same cookie. */
  readonly #slot: symbol;
  #stored: Awaitable<StoredSessions> | undefined;

  constructor(
    { store, expiration = '30d', cookie = {} }: SessionOptions,
    site: Site,
    defaultStore: () => Promise<SessionStore>,
  ) {
    this.#defaultStore = defaultStore;
    this.#store = store;
    this.#lifetime = toMilliseconds(expiration);
    this.#cookie = new SessionCookie(cookie, expiration, site.https);
    this.#basePath = site.basePath ?? '';
    this.#slot = Symbol.for(`bothways.session ${store && OPEN_BACKEND in store ? 'of the host' : this.#cookie.name}`);
  }

  /** `path` is the path of the request's route, which the session records for `back()`. */
  async open(exchange: Exchange, path = exchange.path): Promise<Session> {
    markSessionOpened(exchange);
    const request = sharedStateOf(exchange.stream) as Slots;
    keepPrivate(exchange);
    const opening = (request[this.#slot] ??= this.#open(exchange, path));
    const session = isThenable(opening) ? await opening : opening;
    session[JOIN](exchange);
    return session;
  }

  /** The session of a request, if it has been opened. */
  openedBy(stream: object): Awaitable<Session> | undefined {
    return (sharedStateOf(stream) as Slots)[this.#slot];
  }

  /** Removes the expired sessions, and counts them. */
  async clean(): Promise<number> {
    const store = this.#store;
    return store && OPEN_BACKEND in store ? 0 : (await this.#load(store)).clean();
  }

  /** Makes what the store needs, and says whether it needs anything. */
  async install(): Promise<boolean> {
    const store = this.#store;
    if (store === undefined || OPEN_BACKEND in store || store.install === undefined) return false;
    await store.install();
    return true;
  }

  #open(exchange: Exchange, path: string): Awaitable<Session> {
    if (loaded === undefined) {
      return import('./session.js').then((module) => {
        loaded = module;
        return this.#open(exchange, path);
      });
    }
    const store = this.#store;
    const backend =
      store && OPEN_BACKEND in store
        ? store[OPEN_BACKEND](exchange)
        : andThen(this.#load(store), (stored) => stored.backendFor(exchange));
    return andThen(
      backend,
      (ready) => new loaded!.Session(ready, exchange, (this.#basePath || exchange.mountPath) + path),
    );
  }

  #load(store: SessionStore | undefined): Awaitable<StoredSessions> {
    return (this.#stored ??= Promise.all([import('./stored-sessions.js'), store ?? this.#defaultStore()]).then(
      ([module, ready]) => (this.#stored = new module.StoredSessions(ready, this.#lifetime, this.#cookie)),
    ));
  }
}

/** Set this early, the header gives way to any that the app sets. */
function keepPrivate(exchange: Exchange): void {
  const { res } = exchange.native;
  if (res && !exchange.hasResponded && !res.hasHeader('cache-control')) res.setHeader('Cache-Control', 'private');
}
