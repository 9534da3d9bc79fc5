import type { RequestListener } from 'node:http';
import { SAFE_METHODS } from '../../src/http/methods.js';
import { REDIRECT_STATUSES } from '../../src/http/redirects.js';
import { type AnyRouter, type Core, coreOf } from '../../src/routing/router.js';
import type { Session } from '../../src/session/session.js';
import { appFor } from './apps.js';
import { CookieJar } from './cookie-jar.js';
import { type LiveBody, type RoundTrip, type SentRequest, transcript } from './round-trip.js';
import { TestResponse } from './test-response.js';
import { sendInMemory, sendOverHttp } from './transport.js';
import { VisitorSession } from './visitor-session.js';

/** A request as the test specified it. A header set to `undefined` is omitted, even if it has a default. */
export interface Visit {
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body: Buffer | undefined;
  /** Whether the test put its own `_csrf` field in the body. */
  readonly hasToken: boolean;
  /** Whether the test reads an event stream as it arrives. */
  readonly readsEvents: boolean;
}

const MAX_REDIRECTS = 20;

/** Simulates a browser on the router's site: keeps cookies, adds same-origin headers and follows redirects. */
export class Browser {
  readonly site: URL;
  readonly #router: AnyRouter;
  readonly #core: Core;
  readonly #app: RequestListener | undefined;
  #ownApp: Promise<RequestListener> | undefined;
  readonly #jar = new CookieJar();
  #lastPage: URL | undefined;
  readonly #session: VisitorSession;
  /** The queue of session changes. They run one at a time, and requests wait for the queue to drain. */
  #changes: Promise<unknown> = Promise.resolve();
  readonly #failedChanges: unknown[] = [];

  constructor(router: AnyRouter, app: RequestListener | undefined) {
    this.#router = router;
    this.#core = coreOf(router);
    this.#app = app;
    this.#session = new VisitorSession(this.#core, this.#jar);
    this.site = new URL(this.#core.settings.site?.origin ?? 'http://localhost');
  }

  /** Sends a request and follows up to `redirects` redirects. */
  async visit(first: Visit, redirects: number): Promise<{ response: TestResponse; live: LiveBody | undefined }> {
    await this.#changes;
    if (this.#failedChanges.length > 0) throw this.#failedChanges.splice(0)[0];
    const trips: RoundTrip[] = [];
    for (let visit: Visit | undefined = first; visit !== undefined; ) {
      if (trips.length > MAX_REDIRECTS) {
        throw new Error(`Gave up after ${MAX_REDIRECTS} redirects. The last ones:\n\n${transcript(trips.slice(-2))}`);
      }
      const trip = await this.#send(visit);
      trips.push(trip);
      visit = trips.length <= redirects ? this.#nextVisit(visit, trip) : undefined;
    }
    return { response: new TestResponse(trips, this.#session.latest), live: trips.at(-1)!.received.live };
  }

  setCookie(header: string): void {
    this.#jar.store([header], this.site);
  }

  /** Queues a session change. If the change fails, the next request rejects with its error. */
  changeSession(change: (session: Session) => unknown): void {
    this.#changes = this.#changes
      .then(() => this.#session.change(this.site, change))
      .catch((error: unknown) => this.#failedChanges.push(error));
  }

  async #send(visit: Visit): Promise<RoundTrip> {
    const { method, url, body } = visit;
    const originHeaders = await this.#originHeaders(visit);
    const headers = Object.entries({
      host: url.host,
      ...originHeaders,
      cookie: this.#jar.headerFor(url),
      ...visit.headers,
    });
    const sent: SentRequest = {
      method,
      url,
      body,
      headers: Object.fromEntries(headers.filter(([, value]) => value !== undefined)) as SentRequest['headers'],
    };

    const app = this.#app ?? (await (this.#ownApp ??= appFor(this.#router)));
    const arriving = { ...sent, url: this.#stripBasePath(url) };
    const received = await (method === 'CONNECT'
      ? sendInMemory(this.#router, arriving)
      : sendOverHttp(app, arriving, this.#session, visit.readsEvents));

    this.#jar.store([received.headers['set-cookie'] ?? []].flat(), url);
    const isPage = received.status === 200 && String(received.headers['content-type']).startsWith('text/html');
    if (method === 'GET' && isPage) this.#lastPage = url;
    return { sent, received };
  }

  /**
   * Returns the Referer, Origin, Sec-Fetch-Site and CSRF token headers of a same-origin request. A test that sets
   * Origin or Sec-Fetch-Site itself is testing CSRF protection, so it gets none of them.
   */
  async #originHeaders({ method, url, headers, hasToken }: Visit): Promise<Visit['headers']> {
    if ('origin' in headers || 'sec-fetch-site' in headers) return {};
    const referer = this.#lastPage?.origin === url.origin ? this.#lastPage.href : undefined;
    if (SAFE_METHODS.has(method)) return { referer };
    const needsToken = this.#core.table.scopes.some(
      (scope) => scope.innermostSettings('csrf').options.csrf?.requireToken,
    );
    const token = needsToken && !hasToken && !('x-csrf-token' in headers) ? await this.#session.token(url) : undefined;
    return { referer, origin: url.origin, 'sec-fetch-site': 'same-origin', 'x-csrf-token': token };
  }

  /**
   * Strips the path of `baseUrl` from a URL, as a reverse proxy would. Generated links include that path. If the test
   * supplied its own app, stripping it is left to that app.
   */
  #stripBasePath(url: URL): URL {
    const { basePath } = this.#core.settings;
    if (this.#app || !`${url.pathname}/`.startsWith(`${basePath}/`)) return url;
    return Object.assign(new URL(url), { pathname: url.pathname.slice(basePath.length) });
  }

  /** Returns the request that follows a redirect, or undefined if there is no redirect or it leaves the site. */
  #nextVisit(visit: Visit, { received: { status, headers } }: RoundTrip): Visit | undefined {
    if (!REDIRECT_STATUSES.includes(status) || typeof headers.location !== 'string') return undefined;
    const url = new URL(headers.location, visit.url);
    const isOwnHost =
      [visit.url.hostname, this.site.hostname].includes(url.hostname) ||
      this.#core.table.routes.some(({ entry }) => entry.host?.match(url.host));
    if (!isOwnHost || !/^https?:$/.test(url.protocol)) return undefined;

    const { host: _host, authorization: _authorization, ...crossHostHeaders } = visit.headers;
    const kept = url.host === visit.url.host ? visit.headers : crossHostHeaders;
    const becomesGet = status === 303 ? visit.method !== 'HEAD' : status < 303 && visit.method === 'POST';
    if (!becomesGet) return { ...visit, url, headers: kept };
    const bodiless = Object.fromEntries(Object.entries(kept).filter(([name]) => !name.startsWith('content-')));
    return { ...visit, method: 'GET', url, headers: bodiless, body: undefined, hasToken: false };
  }
}
