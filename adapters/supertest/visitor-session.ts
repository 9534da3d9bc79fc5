import type { IncomingMessage } from 'node:http';
import { BothwaysError } from '../../src/common/errors.js';
import { MemoryExchange } from '../../src/http/memory-exchange.js';
import type { Core } from '../../src/routing/router.js';
import type { Settings } from '../../src/routing/settings.js';
import { OPEN_BACKEND } from '../../src/session/backend.js';
import type { Session } from '../../src/session/session.js';
import type { CookieJar } from './cookie-jar.js';
import { SessionView } from './session-view.js';

/** What a client knows of its session. It learns from the requests that open it, so it never reads the store for that. */
export class VisitorSession {
  latest: SessionView | undefined;
  readonly #core: Core;
  readonly #jar: CookieJar;

  constructor(core: Core, jar: CookieJar) {
    this.#core = core;
    this.#jar = jar;
  }

  /** Takes note of the session that a request has opened, if it has. */
  async observe(req: IncomingMessage): Promise<SessionView | undefined> {
    const opening = this.#owners.map(({ sessions }) => sessions.openedBy(req)).find(Boolean);
    // A store that has failed shows in the response.
    const session = await Promise.resolve(opening).catch(() => undefined);
    return session && (this.latest = new SessionView(session, this.latest));
  }

  /** Changes the session without a request to the app. */
  async change(url: URL, change: (session: Session) => unknown): Promise<void> {
    if (this.#belongsToHost) {
      const message =
        'With hostSessions() only the app can write a session. Sign in through one of its routes instead of withSession().';
      throw new BothwaysError('E_HOST_SESSION', message);
    }
    const cookie = this.#jar.headerFor(url);
    // As a background request, which uses up no flash value.
    const headers = { 'sec-fetch-dest': 'empty', ...(cookie && { cookie }) };
    const exchange = await MemoryExchange.from({ url: url.href, headers });
    const session = await this.#owners[0]!.sessions.open(exchange);
    change(session);
    await exchange.lifecycle.runBeforeHeaders({ status: 204, isAttachment: false });
    exchange.markHandled();
    this.#jar.keep(exchange.responseHeader('set-cookie') ?? [], url);
    this.latest = new SessionView(session, this.latest);
  }

  /** The CSRF token that the page of a form would have held. */
  async token(url: URL): Promise<string | undefined> {
    if (this.latest?.token === undefined && !this.#belongsToHost)
      await this.change(url, (session) => session.csrfToken());
    return this.latest?.token;
  }

  get #belongsToHost(): boolean {
    return OPEN_BACKEND in (this.#owners[0]!.options.session?.store ?? {});
  }

  /** A mounted router has sessions of its own if the router around it names none. */
  get #owners(): Settings[] {
    const { table, settings } = this.#core;
    const named = table.scopes.map((scope) => scope.outermost('session')).filter(({ options }) => options.session);
    return [...new Set([...named, settings])];
  }
}
