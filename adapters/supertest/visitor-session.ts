import type { IncomingMessage } from 'node:http';
import { BothwaysError } from '../../src/common/errors.js';
import { MemoryExchange } from '../../src/http/memory-exchange.js';
import type { Core } from '../../src/routing/router.js';
import type { Settings } from '../../src/routing/settings.js';
import { OPEN_BACKEND } from '../../src/session/backend.js';
import type { Session } from '../../src/session/session.js';
import type { CookieJar } from './cookie-jar.js';
import { SessionSnapshot } from './session-snapshot.js';

/** Tracks a client's session by observing the requests that open it, so assertions never read the session store. */
export class VisitorSession {
  latest: SessionSnapshot | undefined;
  readonly #core: Core;
  readonly #jar: CookieJar;

  constructor(core: Core, jar: CookieJar) {
    this.#core = core;
    this.#jar = jar;
  }

  /** Takes a snapshot of the session, if the request opened one. */
  async observe(req: IncomingMessage): Promise<SessionSnapshot | undefined> {
    const opening = this.#sessionOwners.map(({ sessions }) => sessions.openedBy(req)).find(Boolean);
    // Ignore a store failure here, because the response already reports it.
    const session = await Promise.resolve(opening).catch(() => undefined);
    return session && (this.latest = new SessionSnapshot(session, this.latest));
  }

  /** Changes the session without a request to the app. */
  async change(url: URL, change: (session: Session) => unknown): Promise<void> {
    if (this.#usesHostSessions) {
      const message =
        'With hostSessions() only the app can write a session. ' +
        'Sign in through one of its routes instead of withSession().';
      throw new BothwaysError('E_HOST_SESSION', message);
    }
    const cookie = this.#jar.headerFor(url);
    // Pose as a background fetch, which does not consume flash values.
    const headers = { 'sec-fetch-dest': 'empty', ...(cookie && { cookie }) };
    const exchange = await MemoryExchange.from({ url: url.href, headers });
    const session = await this.#sessionOwners[0]!.sessions.open(exchange);
    change(session);
    await exchange.lifecycle.runBeforeHeaders({ status: 204, isAttachment: false });
    exchange.markHandled();
    this.#jar.store(exchange.responseHeader('set-cookie') ?? [], url);
    this.latest = new SessionSnapshot(session, this.latest);
  }

  /** Returns the CSRF token that a rendered form would contain, and creates one if needed and possible. */
  async token(url: URL): Promise<string | undefined> {
    if (this.latest?.token === undefined && !this.#usesHostSessions)
      await this.change(url, (session) => session.csrfToken());
    return this.latest?.token;
  }

  get #usesHostSessions(): boolean {
    return OPEN_BACKEND in (this.#sessionOwners[0]!.options.session?.store ?? {});
  }

  /** The settings of each router that owns sessions. A mounted router does if no parent has the `session` option. */
  get #sessionOwners(): Settings[] {
    const { table, settings } = this.#core;
    const named = table.scopes
      .map((scope) => scope.outermostSettings('session'))
      .filter(({ options }) => options.session);
    return [...new Set([...named, settings])];
  }
}
