import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { errorPage } from '../../src/http/error-page.js';
import { Exchange } from '../../src/http/exchange.js';
import { HttpError, isHttpError } from '../../src/http/http-error.js';
import { responseHead } from '../../src/http/lifecycle.js';
import { EXTRAS, extrasOf, HttpResponse, type ResponseHeaders } from '../../src/http/response.js';
import { Hold } from './hold.js';
import { ON_RESPONSE } from './symbols.js';
import { addCookies, writeHeaders, writeResponse } from './write.js';

/** What all hosts have in common: a request and a response of node:http, to which native code may write directly. */
export abstract class HostExchange extends Exchange {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  #hold: Hold | undefined;
  /** Takes the response if the native code that is running now starts to send one. */
  #claimant: ((response: HttpResponse) => void) | undefined;
  /** Whether a route of the host's sends the response, so that no pipeline of ours comes to an end. */
  #isAttached = false;

  constructor(req: IncomingMessage, res: ServerResponse) {
    super();
    this.req = req;
    this.res = res;
  }

  /** Hands a response to the host, in the way that its middleware expects. */
  protected abstract deliver(response: HttpResponse): void;

  get headers(): IncomingHttpHeaders {
    return this.req.headers;
  }

  get stream(): IncomingMessage {
    return this.req;
  }

  /** Whether native code has begun a response, and it is being held. */
  get isHeld(): boolean {
    return this.#hold?.isHolding === true;
  }

  get hasResponded(): boolean {
    return this.res.headersSent && !this.isHeld;
  }

  responseHeader(name: string): string | number | string[] | undefined {
    return this.res.getHeader(name);
  }

  addCookie(header: string): void {
    addCookies(this.res, [header]);
    this.#keepThroughErrors([header]);
  }

  onClose(callback: () => void): void {
    // A response of node:http2 shows that only on its stream.
    const { res } = this as { res: ServerResponse & { stream?: { destroyed: boolean } } };
    if (res.closed || res.destroyed || res.stream?.destroyed) setImmediate(callback);
    else res.setMaxListeners(0).once('close', callback);
  }

  override interceptHeaders(): void {
    if (this.#isAttached) this.#watch();
  }

  /** Declares that the host sends the response. What has to come first then runs when it starts to. */
  leaveToHost(): void {
    this.#isAttached = true;
  }

  /** While there is a claimant, a response that native code starts to send is held, and given to it. */
  claim(claimant: ((response: HttpResponse) => void) | undefined): void {
    this.#claimant = claimant;
    this.#watch();
  }

  /** Sends the pipeline's response. If that is the one that native code began, the held bytes follow its headers. */
  send(response: HttpResponse): void {
    (this.req as { [ON_RESPONSE]?: (response: HttpResponse) => void })[ON_RESPONSE]?.(response);
    const cookies = response.headers['set-cookie'];
    if (cookies !== undefined) this.#keepThroughErrors([cookies].flat());
    const hold = this.#hold;
    if (hold === undefined || !hold.isHolding) {
      if (!this.res.headersSent) this.deliver(response);
    } else if (response.body === undefined && response[EXTRAS]?.isBegun) {
      const { res } = this;
      if (response.status !== res.statusCode) Object.assign(res, { statusCode: response.status, statusMessage: '' });
      for (const name in this.#shownHeaders) if (!(name in response.headers)) res.removeHeader(name);
      writeHeaders(this.res, response);
      this.released();
      hold.release();
    } else {
      hold.discard();
      this.deliver(response);
    }
  }

  /** Drops a held response, so that the host's error handling can send its own. */
  abandon(): void {
    if (this.isHeld) this.#hold!.discard();
  }

  /** Native code has failed after it began to send. Unless it had finished, the client must not wait for the rest. */
  failLate(error: unknown): void {
    this.report(error);
    if (this.res.headersSent && !this.#hold?.hasEnded) this.res.destroy();
  }

  /** Tells the host that it has nothing left to send. */
  protected released(): void {}

  get #shownHeaders(): ResponseHeaders {
    const headers = Object.entries(this.res.getHeaders()).filter(([name]) => name !== 'set-cookie');
    return Object.fromEntries(headers.map(([name, value]) => [name, Array.isArray(value) ? value : String(value)]));
  }

  /** Koa's error handler removes every header before it answers. */
  #keepThroughErrors(cookies: readonly string[]): void {
    const { res } = this;
    const writeHead = res.writeHead.bind(res) as (...args: unknown[]) => ServerResponse;
    res.writeHead = (...args: unknown[]) => {
      if ((args[0] as number) >= 400 && !res.headersSent) addCookies(res, cookies);
      return writeHead(...args);
    };
  }

  #watch(): void {
    this.#hold ??= new Hold(this.res, () => this.#onFirstByte());
  }

  #onFirstByte(): boolean {
    const { res } = this;
    if (this.#claimant) {
      const begun = Object.assign(new HttpResponse(), { status: res.statusCode, headers: this.#shownHeaders });
      extrasOf(begun).isBegun = true;
      this.#claimant(begun);
      return true;
    }
    if (!this.#isAttached || !this.hasHeaderTasks) return false;
    // Not at once: the hold is in place only when this has returned.
    Promise.resolve()
      .then(() => this.lifecycle.runBeforeHeaders(responseHead(res.statusCode, res.getHeader('content-disposition'))))
      .then(() => this.#hold!.release())
      .catch((error: unknown) => this.#answerInstead(error));
    return true;
  }

  #answerInstead(error: unknown): void {
    if (!isHttpError(error)) this.report(error);
    this.#hold!.discard();
    if (this.res.headersSent) this.res.destroy();
    else
      writeResponse(this.res, errorPage(isHttpError(error) ? error : new HttpError(500), this), (failure) =>
        this.report(failure),
      );
  }
}
