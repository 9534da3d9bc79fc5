import type { RequestListener } from 'node:http';
import { SAFE_METHODS } from '../../src/http/methods.js';
import { REDIRECT_STATUSES } from '../../src/http/redirects.js';
import { type AnyRouter, type Core, coreOf } from '../../src/routing/router.js';
import type { Session } from '../../src/session/session.js';
import { appFor } from './apps.js';
import { CookieJar } from './cookie-jar.js';
import { TestResponse } from './test-response.js';
import { inMemory, overHttp } from './transport.js';
import { type Sent, type Trip, transcript } from './trip.js';
import { VisitorSession } from './visitor-session.js';

/** A request as a test has described it. A header that is `undefined` is not sent, not even by default. */
export interface Visit {
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body: Buffer | undefined;
  /** Whether the form has a `_csrf` field of the test's own. */
  readonly hasToken: boolean;
}

const MOST_REDIRECTS = 20;

/** What a client remembers between requests, and what it adds to each: it acts as a browser on the router's site. */
export class Browser {
  readonly site: URL;
  readonly #router: AnyRouter;
  readonly #core: Core;
  readonly #app: RequestListener | undefined;
  #ownApp: Promise<RequestListener> | undefined;
  readonly #jar = new CookieJar();
  #lastPage: URL | undefined;
  readonly #session: VisitorSession;
  /** Changes to the session take turns, and requests wait for them. */
  #changes: Promise<unknown> = Promise.resolve();
  readonly #failedChanges: unknown[] = [];

  constructor(router: AnyRouter, app: RequestListener | undefined) {
    this.#router = router;
    this.#core = coreOf(router);
    this.#app = app;
    this.#session = new VisitorSession(this.#core, this.#jar);
    this.site = new URL(this.#core.settings.site?.origin ?? 'http://localhost');
  }

  /** `redirects` is how many to follow. */
  async visit(first: Visit, redirects: number): Promise<TestResponse> {
    await this.#changes;
    if (this.#failedChanges.length > 0) throw this.#failedChanges.splice(0)[0];
    const trips: Trip[] = [];
    for (let visit: Visit | undefined = first; visit !== undefined; ) {
      if (trips.length > MOST_REDIRECTS) {
        throw new Error(`Gave up after ${MOST_REDIRECTS} redirects. The last ones:\n\n${transcript(trips.slice(-2))}`);
      }
      const trip = await this.#send(visit);
      trips.push(trip);
      visit = trips.length <= redirects ? this.#redirected(visit, trip) : undefined;
    }
    return new TestResponse(trips, this.#session.latest);
  }

  setCookie(header: string): void {
    this.#jar.keep([header], this.site);
  }

  /** A failure is that of the next request. */
  changeSession(change: (session: Session) => unknown): void {
    this.#changes = this.#changes
      .then(() => this.#session.change(this.site, change))
      .catch((error: unknown) => this.#failedChanges.push(error));
  }

  async #send(visit: Visit): Promise<Trip> {
    const { method, url, body } = visit;
    const proof = await this.#proofOfOrigin(visit);
    const headers = Object.entries({ host: url.host, ...proof, cookie: this.#jar.headerFor(url), ...visit.headers });
    const sent: Sent = {
      method,
      url,
      body,
      headers: Object.fromEntries(headers.filter(([, value]) => value !== undefined)) as Sent['headers'],
    };

    const app = this.#app ?? (await (this.#ownApp ??= appFor(this.#router)));
    const arriving = { ...sent, url: this.#behindProxy(url) };
    const received = await (method === 'CONNECT'
      ? inMemory(this.#router, arriving)
      : overHttp(app, arriving, this.#session));

    this.#jar.keep([received.headers['set-cookie'] ?? []].flat(), url);
    const isPage = received.status === 200 && String(received.headers['content-type']).startsWith('text/html');
    if (method === 'GET' && isPage) this.#lastPage = url;
    return { sent, received };
  }

  /** A test that says where its request comes from is testing CSRF, and gets no help. */
  async #proofOfOrigin({ method, url, headers, hasToken }: Visit): Promise<Visit['headers']> {
    if ('origin' in headers || 'sec-fetch-site' in headers) return {};
    const referer = this.#lastPage?.origin === url.origin ? this.#lastPage.href : undefined;
    if (SAFE_METHODS.has(method)) return { referer };
    const needsToken = this.#core.table.scopes.some((scope) => scope.innermost('csrf').options.csrf?.requireToken);
    const token = needsToken && !hasToken && !('x-csrf-token' in headers) ? await this.#session.token(url) : undefined;
    return { referer, origin: url.origin, 'sec-fetch-site': 'same-origin', 'x-csrf-token': token };
  }

  /** Links start with the path of `baseUrl`. With no app of the test's to take it off, the client does. */
  #behindProxy(url: URL): URL {
    const { basePath } = this.#core.settings;
    if (this.#app || !`${url.pathname}/`.startsWith(`${basePath}/`)) return url;
    return Object.assign(new URL(url), { pathname: url.pathname.slice(basePath.length) });
  }

  /** The request that a redirect asks for, unless it leads to another site. */
  #redirected(visit: Visit, { received: { status, headers } }: Trip): Visit | undefined {
    if (!REDIRECT_STATUSES.includes(status) || typeof headers.location !== 'string') return undefined;
    const url = new URL(headers.location, visit.url);
    const isOurs =
      [visit.url.hostname, this.site.hostname].includes(url.hostname) ||
      this.#core.table.routes.some(({ entry }) => entry.host?.match(url.host));
    if (!isOurs || !/^https?:$/.test(url.protocol)) return undefined;

    const { host: _host, authorization: _authorization, ...anywhere } = visit.headers;
    const kept = url.host === visit.url.host ? visit.headers : anywhere;
    const becomesGet = status === 303 ? visit.method !== 'HEAD' : status < 303 && visit.method === 'POST';
    if (!becomesGet) return { ...visit, url, headers: kept };
    const bodiless = Object.fromEntries(Object.entries(kept).filter(([name]) => !name.startsWith('content-')));
    return { method: 'GET', url, headers: bodiless, body: undefined, hasToken: false };
  }
}
