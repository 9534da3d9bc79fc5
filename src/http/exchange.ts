import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { performance } from 'node:perf_hooks';
import type { Readable } from 'node:stream';
import type { MatchContext, When } from '../matching/entry.js';
import { asError } from './as-error.js';
import { isHttpError } from './http-error.js';
import type { Ending, LifecycleHost } from './lifecycle.js';
import { Lifecycle } from './lifecycle.js';
import type { AnyRoute } from './route.js';
import type { SentHeadListener } from './sent-head.js';
import { sharedStateOf } from './shared-state.js';

const REPORTED = Symbol.for('bothways.reported');

/** The host's own objects: Koa's `ctx`, or `{ req, res }`. Empty for a request that runs in memory. */
export interface Native {
  /** The node:http request. */
  readonly req?: IncomingMessage;
  /** The node:http response. */
  readonly res?: ServerResponse;
  readonly [member: string]: unknown;
}

/** The properties that the host's body parser sets on the request. */
export interface HostBody {
  readonly body?: unknown;
  readonly rawBody?: unknown;
  readonly files?: unknown;
}

/**
 * The interface between the core and a host (Koa, Express or node:http), for one request and its response. An adapter
 * implements the abstract members by reading from and writing to its host, and contains no routing logic. Features keep
 * no state here.
 */
export abstract class Exchange implements MatchContext, LifecycleHost {
  /** The method as it was sent, before any override. */
  abstract readonly method: string;
  /** The path, still percent-encoded, without the host's mount path. */
  abstract readonly path: string;
  /** The query string, without the question mark. */
  abstract readonly querystring: string;
  /** The prefix at which the host mounted the router, or an empty string. */
  abstract readonly mountPath: string;
  abstract readonly headers: IncomingHttpHeaders;
  /** The host name and port. Like `scheme` and `ip`, it follows the host's proxy setting. */
  abstract readonly host: string;
  abstract readonly scheme: string;
  abstract readonly ip: string;
  /** Koa's `ctx.state` or Express's `res.locals`. */
  abstract readonly state: Record<string, unknown>;
  abstract readonly native: Native;
  /** The request body. It also identifies the request: two routers in one app see the same stream. */
  abstract readonly stream: Readable;
  /** Whether it is too late to add a header. */
  abstract readonly hasResponded: boolean;
  /** When the request reached the router, on the monotonic clock of this process. */
  readonly arrival = performance.now();
  #lifecycle: Lifecycle | undefined;
  #isHandled = false;

  /** Adds a Set-Cookie header to whichever response is sent, even the host's error page. */
  abstract addCookie(header: string): void;
  /** Reads a response header that the host or its middleware has set. */
  abstract responseHeader(name: string): string | number | string[] | undefined;
  /** Passes an error to the host's error reporting. Everything else calls {@link report}. */
  protected abstract emitError(error: Error): void;
  /** Tells the lifecycle when and how the response ends. Calls back at once if it has already ended. */
  abstract watchEnd(onEnd: (ending: Ending) => void): void;
  /**
   * Calls back once nothing can change the response's status and headers any more, not even the host's middleware.
   * Resolves when the listener has finished.
   */
  abstract afterHeadSent(listener: SentHeadListener): Promise<void>;

  /** Whether the request comes from a shell rather than over HTTP. */
  get isCli(): boolean {
    return false;
  }

  get when(): When {
    if (this.isCli) return 'cli';
    return String(this.headers['x-requested-with']).toLowerCase() === 'xmlhttprequest' ? 'ajax' : 'sync';
  }

  /** Where the host's middleware leaves a parsed body: `ctx.request` in Koa, `req` in Express. */
  get hostBody(): HostBody | undefined {
    return undefined;
  }

  /** Where the host's middleware leaves its other values: `ctx` in Koa, `req` in Express. */
  get hostContext(): object | undefined {
    return undefined;
  }

  /** Whether the host writes JSON by rules of the app's own, as with Express's `json replacer`. */
  get hasJsonReplacer(): boolean {
    return false;
  }

  /** Makes the host's request look like one for another path below the mount path. Returns the undo function. */
  rewritePath(_path: string): () => void {
    return () => {};
  }

  /** Tells the host which route matched, in the properties that its loggers and metrics read. */
  setMatchedRoute(_route: AnyRoute, _params: Record<string, unknown>): void {}

  /** The body that native code has written to the host's response, if it is complete and still held back. */
  heldBody(): Buffer | undefined {
    return undefined;
  }

  /** Renders a view with the host's engine, if it has one. */
  render(_name: string, _data: Readonly<Record<string, unknown>>): Promise<unknown> | undefined {
    return undefined;
  }

  /**
   * Reports an error that no response can carry, once for each request. An HttpError whose cause is already reported
   * only restates that failure, and is skipped too. Never throws.
   */
  report(thrown: unknown): void {
    const reported = (sharedStateOf(this.stream)[REPORTED] ??= new Set()) as Set<unknown>;
    const error = asError(thrown);
    if (reported.has(error) || (isHttpError(error) && reported.has(error.cause)) || this.isAbortError(error)) return;
    reported.add(error);
    try {
      this.emitError(error);
    } catch (failure) {
      console.error(new AggregateError([error, failure], "The app's error listener threw while it handled an error."));
    }
  }

  /** Whether an error only says that `request.signal` has aborted. */
  isAbortError(error: unknown): boolean {
    return this.#lifecycle?.isAbortError(error) === true;
  }

  /** Calls back once the response has finished or the connection is lost, even if that has already happened. */
  onClose(callback: () => void): void {
    this.lifecycle.onClose(callback);
  }

  /** Destroys a stream when the response closes, whether or not the stream became the body. */
  destroyOnClose(stream: Readable): void {
    this.onClose(() => stream.destroy());
  }

  /** Asks the adapter to run the `beforeHeaders` tasks even if the host, not the pipeline, sends the response. */
  interceptHeaders(): void {}

  /** The tasks scheduled for later in this request. Created on first use. */
  get lifecycle(): Lifecycle {
    return (this.#lifecycle ??= new Lifecycle(this));
  }

  /** Whether the lifecycle has tasks to run before the headers. Reading this does not create the lifecycle. */
  get hasHeaderTasks(): boolean {
    return this.#lifecycle?.hasHeaderTasks === true;
  }

  /** Whether the lifecycle has work that must finish before the process ends. Reading this does not create it. */
  get hasLooseEnds(): boolean {
    return this.#lifecycle?.hasLooseEnds === true;
  }

  /** Whether the pipeline has finished. A client that disconnects can close the response long before that. */
  get isHandled(): boolean {
    return this.#isHandled;
  }

  markHandled(): void {
    this.#isHandled = true;
    this.#lifecycle?.runDueTasks();
  }
}
