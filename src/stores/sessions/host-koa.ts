import type { ServerResponse } from 'node:http';
import { isRecord } from '../../common/options.js';
import { HostSession } from './host-session.js';

type KoaContext = { cookies: { set(...args: unknown[]): unknown }; res: ServerResponse };
type Committer = { commit(options?: object): Promise<void> };

/** What koa-session adds to the data in its cookie, at its longest. */
const EXPIRY_FIELDS = { _expire: 1e13, _maxAge: 1e12 };

let hasWarned = false;

/** The session of koa-session. */
export class KoaSession extends HostSession {
  #isAbandoned = false;
  /** The session's Set-Cookie lines after the latest commit. */
  #cookies: string[] | undefined;

  get id(): string | undefined {
    return this.data.externalKey as string | undefined;
  }

  get isNew(): boolean {
    return this.data.isNew === true;
  }

  get isInCookie(): boolean {
    const options = this.context.sessionOptions;
    return options !== undefined && !options.store && !options.ContextStore;
  }

  /** A session object of the app's own making has no id to replace. */
  get canRegenerate(): boolean {
    const { sessionOptions, sessionId } = this.context;
    return this.method('regenerate') !== undefined || (sessionOptions ?? sessionId) === undefined;
  }

  cookieBytes(): number {
    const { key, encode } = this.context.sessionOptions ?? {};
    if (!this.isInCookie || typeof encode !== 'function') return 0;
    return `${String(key)}=${encode({ ...(this.method('toJSON')?.() as object), ...EXPIRY_FIELDS })}`.length;
  }

  async save(): Promise<void> {
    await this.#commit(this.method('manuallyCommit'));
  }

  async regenerate(): Promise<void> {
    await this.#commit(this.method('regenerate'));
  }

  async destroy(): Promise<void> {
    const commit = this.method('manuallyCommit');
    this.context.session = null;
    await this.#commit(commit);
  }

  abandon(): void {
    this.#isAbandoned = true;
    this.#skipCommits(() => true);
  }

  protected isReserved(key: string): boolean {
    return key === 'isNew' || key.startsWith('_');
  }

  /**
   * Skips koa-session's automatic commit whenever `shouldSkip` returns true. koa-session has no per-request switch for
   * that, so this patches its internal session context, which it keeps under a symbol on `ctx`.
   */
  #skipCommits(shouldSkip: () => boolean): void {
    const committer = Object.getOwnPropertySymbols(this.context)
      .map((symbol) => Reflect.get(this.context, symbol) as unknown)
      .find((value) => isRecord(value) && 'initFromExternal' in value) as Committer | undefined;
    if (committer === undefined) return warnOfUnknownLibrary();
    const original = Object.getPrototypeOf(committer) as Committer;
    committer.commit = async (options) => {
      if (options === undefined && shouldSkip()) return;
      await original.commit.call(committer, options);
      this.#keepCookiesOnError();
    };
  }

  /**
   * Commits now, and suppresses the redundant commit that koa-session makes when its middleware returns. That commit
   * would wait for the store with no timeout, and would throw if a handler had already sent the response.
   */
  async #commit(commit: (() => unknown) | undefined): Promise<void> {
    this.#isAbandoned = false;
    this.#skipCommits(() => false);
    await commit?.();
    const state = () => JSON.stringify([this.context.session, this.data.maxAge]);
    const saved = state();
    this.#skipCommits(() => this.#isAbandoned || state() === saved);
    const { cookies, res } = this.context as KoaContext;
    if (!res.headersSent) return;
    const set = cookies.set.bind(cookies);
    cookies.set = (...args) => (this.exchange.hasResponded ? cookies : set(...args));
  }

  /**
   * Koa's error handler removes all headers, which would lose a new id or a logout. `exchange.addCookie` would not do
   * here, as it would also bring back a cookie that a later commit has replaced.
   */
  #keepCookiesOnError(): void {
    const { res } = this.context as KoaContext;
    const isFirst = this.#cookies === undefined;
    const lines = this.#sessionCookies();
    if (isFirst || lines.length > 0) this.#cookies = lines;
    if (!isFirst) return;
    const writeHead = res.writeHead.bind(res) as (...args: unknown[]) => ServerResponse;
    res.writeHead = (...args: unknown[]) => {
      if ((args[0] as number) >= 400 && !res.headersSent && this.#sessionCookies().length === 0)
        for (const line of this.#cookies!) res.appendHeader('Set-Cookie', line);
      return writeHead(...args);
    };
  }

  #sessionCookies(): string[] {
    const name = String(this.context.sessionOptions?.key);
    const lines = [this.exchange.responseHeader('set-cookie') ?? []].flat().map(String);
    return lines.filter((line) => line.startsWith(`${name}=`) || line.startsWith(`${name}.sig=`));
  }
}

function warnOfUnknownLibrary(): void {
  if (hasWarned) return;
  hasWarned = true;
  process.emitWarning(
    'hostSessions() does not know the library behind ctx.session, so it cannot tell whether a change is saved. ' +
      'Use koa-session 6.4 or 7, or give the router a store of its own.',
    { code: 'BOTHWAYS_UNKNOWN_HOST_SESSION' },
  );
}
