import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { BothwaysError } from '../../src/common/errors.js';
import { errorPage } from '../../src/http/error-page.js';
import { Exchange } from '../../src/http/exchange.js';
import { HttpError, isHttpError } from '../../src/http/http-error.js';
import { type Ending, responseHead } from '../../src/http/lifecycle.js';
import type { HttpResponse } from '../../src/http/response.js';
import type { AnyRoute } from '../../src/http/route.js';
import type { SentHeadListener } from '../../src/http/sent-head.js';
import { applyHostHeaders, hostResponse, isHostResponse } from './host-response.js';
import { isConnectionLost, watchResponseEnd } from './response-end.js';
import { ResponseHold } from './response-hold.js';
import { ON_RESPONSE } from './symbols.js';
import { activeTrace, tracedRoute } from './tracing.js';
import { watchHead } from './watch-head.js';
import { addCookies, removeBodyHeaders, writeBody, writeResponse } from './write.js';

/** How a request's path divides into the prefix that links start with, and the rest. */
export type RequestLocation = Pick<Exchange, 'mountPath' | 'path'>;

/**
 * The base class of the host adapters. It wraps a node:http request and response, and handles native (Koa or Express)
 * code that writes to the response directly.
 */
export abstract class HostExchange extends Exchange {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  #hold: ResponseHold | undefined;
  /** Receives the response if the native code that is currently running starts to send one. */
  #onCapture: ((response: HttpResponse) => void) | undefined;
  /** Set by `router.attach()`: one of the host's own routes sends the response, not the router's pipeline. */
  #isAttached = false;
  #hasDiscarded = false;
  /** The cookies that even the host's error page must carry. */
  #keptCookies: string[] | undefined;

  constructor(req: IncomingMessage, res: ServerResponse) {
    super();
    this.req = req;
    this.res = res;
  }

  /** Passes a response to the host, in the form that the host's middleware expects. */
  protected abstract deliver(response: HttpResponse): void;

  get headers(): IncomingHttpHeaders {
    return this.req.headers;
  }

  get stream(): IncomingMessage {
    return this.req;
  }

  /** Whether native code has started a response that is still buffered. */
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
    this.#keepCookiesOnError([header]);
  }

  watchEnd(onEnd: (ending: Ending) => void): void {
    watchResponseEnd(this.req, this.res, onEnd);
  }

  override setMatchedRoute(route: AnyRoute, _params: Record<string, unknown>): void {
    const trace = activeTrace();
    if (trace) trace.route = tracedRoute(this.mountPattern(trace.route), route.pattern);
  }

  /** The mount path for tracing. `traced` is what the host's instrumentation has recorded so far. */
  protected mountPattern(_traced: string | undefined): string {
    return this.mountPath;
  }

  afterHeadSent(listener: SentHeadListener): Promise<void> {
    return watchHead(this.res, this)
      .then(listener)
      .catch((error: unknown) => this.report(error));
  }

  override interceptHeaders(): void {
    if (this.#isAttached) this.#installHold();
  }

  override heldBody(): Buffer | undefined {
    return this.#hold?.completeBody();
  }

  /** Declares that the host sends the response. The `beforeHeaders` tasks then run when the host starts to write. */
  markAttached(): void {
    this.#isAttached = true;
  }

  /** Holds any response that native code starts to send, and passes it to `onCapture`. `undefined` stops capturing. */
  captureResponse(onCapture: ((response: HttpResponse) => void) | undefined): void {
    this.#onCapture = onCapture;
    if (onCapture) this.#installHold();
  }

  /**
   * Sends the pipeline's response. If it is the one captured from native code, its final status and headers are applied
   * and the buffered body is released. Any other response replaces the captured one.
   */
  send(response: HttpResponse): void {
    (this.req as { [ON_RESPONSE]?: (response: HttpResponse) => void })[ON_RESPONSE]?.(response);
    const cookies = response.headers['set-cookie'];
    if (cookies !== undefined) this.#keepCookiesOnError([cookies].flat());
    if (isHostResponse(response)) {
      if (!this.isHeld) return;
      applyHostHeaders(this.res, response);
      return this.#hold!.release(response.status);
    }
    if (this.#hold !== undefined) this.discardHeldResponse();
    if (!this.res.headersSent) this.#deliverOrUndo(response);
    else if (this.res.writableEnded) this.onAlreadySent();
    else this.sendRest(response);
  }

  /**
   * Sends only the body of a response, because native code has already flushed the headers. If there is no body, that
   * code is taken to be writing its own, unless `mustEnd` is set.
   */
  sendRest(response: HttpResponse, { mustEnd = false } = {}): void {
    const { res } = this;
    if (isHostResponse(response) || this.#hasDiscarded || res.writableEnded || isConnectionLost(res)) return;
    if (response.status >= 300 && response.status !== res.statusCode) {
      const problem = `${this.method} ${this.path} answered ${response.status} after its headers had been sent.`;
      this.handleLateError(new BothwaysError('E_HEADERS_SENT', `${problem} Decide the status before flushing them.`));
    } else if (mustEnd || (response.body ?? '') !== '') {
      this.deliverBody(response);
    }
  }

  /** Drops a held response, so that another can be sent. */
  discardHeldResponse(): void {
    if (!this.isHeld) return;
    this.#hold!.discard();
    this.#hold = undefined;
    this.#hasDiscarded = true;
    // Discarding has also removed the wrapper that keeps the cookies.
    if (this.#keptCookies) this.#wrapWriteHead(this.#keptCookies);
  }

  /**
   * Reports an error that native code raised after it started to respond. An unfinished response is destroyed, so that
   * the client does not hang.
   */
  handleLateError(error: unknown): void {
    this.report(error);
    if (this.res.headersSent && !this.res.writableEnded && !this.#hasDiscarded) this.res.destroy();
  }

  /** Like `deliver`, for a response whose headers have been sent. */
  protected deliverBody(response: HttpResponse): void {
    // An error page that is under way, as after a timeout, is not this response.
    if (this.res.statusCode >= 400 && this.res.statusCode !== response.status) return;
    writeBody(this.res, response, (error) => this.report(error));
  }

  /** Called instead of `deliver` if other code has responded while the pipeline ran. */
  protected onAlreadySent(): void {}

  /** Called when a response of native code starts to be held. */
  protected onHold(): void {}

  /** If the body cannot be serialized, the error page must not go out with this response's status and headers. */
  #deliverOrUndo(response: HttpResponse): void {
    try {
      this.deliver(response);
    } catch (error) {
      const { res } = this;
      if (res.headersSent) throw error;
      res.statusCode = 500;
      for (const name in response.headers) if (name !== 'set-cookie' && name !== 'vary') res.removeHeader(name);
      removeBodyHeaders(res);
      throw error;
    }
  }

  /** Adds the cookies again to an error response, because Koa's error handler removes all headers. */
  #keepCookiesOnError(cookies: readonly string[]): void {
    if (this.#keptCookies) this.#keptCookies.push(...cookies);
    else this.#wrapWriteHead((this.#keptCookies = [...cookies]));
  }

  #wrapWriteHead(cookies: readonly string[]): void {
    const { res } = this;
    const writeHead = res.writeHead.bind(res) as (...args: unknown[]) => ServerResponse;
    res.writeHead = (...args: unknown[]) => {
      if ((args[0] as number) >= 400 && !res.headersSent) addCookies(res, cookies);
      return writeHead(...args);
    };
  }

  #installHold(): void {
    this.#hold ??= new ResponseHold(this.res, () => {
      const shouldHold = this.#onFirstByte();
      if (shouldHold) this.onHold();
      return shouldHold;
    });
  }

  /** Returns whether to hold the response that native code has just started. */
  #onFirstByte(): boolean {
    const { res } = this;
    // Once the pipeline has finished without the native code, as after a timeout, nothing would release the hold.
    if (this.#onCapture && !this.isHandled) {
      this.#onCapture(hostResponse(res));
      return true;
    }
    if (!this.#isAttached || !this.hasHeaderTasks) return false;
    // Defer to a microtask: the hold only takes effect after this method returns.
    Promise.resolve()
      .then(() => this.lifecycle.runBeforeHeaders(responseHead(res.statusCode, res.getHeader('content-disposition'))))
      .then(() => this.isHeld && this.#hold!.release())
      .catch((error: unknown) => this.#replaceWithErrorPage(error));
    return true;
  }

  #replaceWithErrorPage(error: unknown): void {
    if (!isHttpError(error) || error.status >= 500) this.report(error);
    this.discardHeldResponse();
    if (this.res.headersSent) this.res.destroy();
    else
      writeResponse(this.res, errorPage(isHttpError(error) ? error : new HttpError(500), this), (failure) =>
        this.report(failure),
      );
  }
}
