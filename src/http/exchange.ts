import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { MatchContext, When } from '../matching/entry.js';
import type { AnyRoute } from './route.js';

/** The host's own objects: Koa's `ctx`, or `{ req, res }`. Empty for a request that runs in memory. */
export interface Native {
  readonly req?: IncomingMessage;
  readonly res?: ServerResponse;
  readonly [member: string]: unknown;
}

/** What the host's own body parser left behind, under the names that it uses. */
export interface HostBody {
  readonly body?: unknown;
  readonly rawBody?: unknown;
  readonly files?: unknown;
}

/** The part of a response that is known before its headers leave. */
export interface ResponseHead {
  readonly status: number;
  /** Whether it is a download, and so no page that the visitor is on. */
  readonly isAttachment: boolean;
}

export function responseHead(status: number, contentDisposition?: unknown): ResponseHead {
  return { status, isAttachment: typeof contentDisposition === 'string' && /^attachment/i.test(contentDisposition) };
}

const OPENED_SESSION = Symbol.for('bothways.openedSession');
const SHARED = Symbol.for('bothways.shared');

/** What all routers, and `attach()`, remember about the request that a stream belongs to. */
export function sharedOf(stream: object): Record<symbol, unknown> {
  // Not in a WeakMap, which would let every request outlive the young generation.
  return ((stream as { [SHARED]?: Record<symbol, unknown> })[SHARED] ??= {});
}

type Task = () => unknown;

/**
 * One request and its response, as the core sees them. An adapter fills in the abstract members, and only translates.
 * The rest gives features their moments in the request's life.
 */
export abstract class Exchange implements MatchContext {
  /** As it was sent, before any override. */
  abstract readonly method: string;
  /** Still escaped, and below the host's mount path. */
  abstract readonly path: string;
  /** Without the question mark. */
  abstract readonly querystring: string;
  abstract readonly mountPath: string;
  abstract readonly headers: IncomingHttpHeaders;
  /** With its port. Like the scheme and the ip, it follows the host's proxy setting. */
  abstract readonly host: string;
  abstract readonly scheme: string;
  abstract readonly ip: string;
  abstract readonly state: Record<string, unknown>;
  abstract readonly native: Native;
  /** The bytes of the body. It also identifies the request: two routers in one app see the same stream. */
  abstract readonly stream: Readable;

  /** Set if the path asked for the page that an earlier version of the app has cached. */
  declare pageVersion?: string;
  /** When the request reached this router, in milliseconds since 1970. */
  readonly receivedAt = Date.now();
  /** The response that the pipeline has made its own, and may change. */
  settled: object | undefined;
  #shared: Record<symbol, unknown> | undefined;
  #beforeSend: ((head: ResponseHead) => Promise<void>)[] | undefined;
  #runningBeforeSend: Promise<void> | undefined;
  #afterSend: { tasks: Task[]; cleanups: Task[]; started: boolean } | undefined;
  #finished = false;

  /** Adds a Set-Cookie header to whatever response is sent, be it the host's error page. */
  abstract addCookie(header: string): void;
  /** A response header that the host or its middleware has set. */
  abstract responseHeader(name: string): string | number | string[] | undefined;
  /** Hands an error that no response can carry to the host's error reporting. */
  abstract report(error: unknown): void;
  /** Calls back once the response has finished or the connection has closed, also if that has happened already. */
  abstract onClose(callback: () => void): void;

  get isCli(): boolean {
    return false;
  }

  get when(): When {
    if (this.isCli) return 'cli';
    return String(this.headers['x-requested-with']).toLowerCase() === 'xmlhttprequest' ? 'ajax' : 'sync';
  }

  /** Whether it is too late to add a header. */
  get hasResponded(): boolean {
    return this.#finished;
  }

  get shared(): Record<symbol, unknown> {
    return (this.#shared ??= sharedOf(this.stream));
  }

  /** Whether any router has opened a session for this request. */
  get hasOpenedSession(): boolean {
    return this.shared[OPENED_SESSION] === true;
  }

  noteSession(): void {
    this.shared[OPENED_SESSION] = true;
  }

  /** Where the host's middleware keeps a parsed body: `ctx.request` in Koa, `req` in Express. */
  get hostBody(): HostBody | undefined {
    return undefined;
  }

  /** The session of koa-session or express-session is the `session` of this object. */
  get hostContext(): { session?: unknown } | undefined {
    return undefined;
  }

  /** Tells the host which route matched, where its loggers and metrics look for that. */
  setMatchedRoute(_route: AnyRoute, _params: Record<string, unknown>): void {}

  /** Renders a view with the host's engine, if it has one. */
  render(_name: string, _data: Readonly<Record<string, unknown>>): Promise<unknown> | undefined {
    return undefined;
  }

  /** Makes sure that a stream is closed in the end, whether or not it is the body that gets sent. */
  destroyOnClose(stream: Readable): void {
    this.onClose(() => stream.destroy());
  }

  /** Runs the task once, and waits for it, before any header leaves. An HttpError from it replaces the response. */
  beforeSend(task: (head: ResponseHead) => Promise<void>): void {
    (this.#beforeSend ??= []).push(task);
  }

  get hasWorkBeforeSend(): boolean {
    return this.#beforeSend !== undefined || this.#runningBeforeSend !== undefined;
  }

  /** A second caller waits for the run that is under way. */
  runBeforeSend(head: ResponseHead): Promise<void> {
    const run = async () => {
      for (let tasks = this.#beforeSend; tasks !== undefined; tasks = this.#beforeSend) {
        this.#beforeSend = undefined;
        for (const task of tasks) await task(head);
      }
    };
    return (this.#runningBeforeSend ??= run().finally(() => (this.#runningBeforeSend = undefined)));
  }

  /** Runs the task when the pipeline is through and the response has closed. Tasks run one after another. */
  afterSend(task: Task): void {
    this.#enqueue('tasks', task);
  }

  /** Like {@link afterSend}, but after all of those tasks, which may still need what this one removes. */
  cleanUp(task: Task): void {
    this.#enqueue('cleanups', task);
  }

  /** Says that the pipeline is through. A client that hangs up closes the response long before that. */
  finish(): void {
    this.#finished = true;
    if (this.#afterSend !== undefined) this.#startAfterSend();
  }

  #enqueue(kind: 'tasks' | 'cleanups', task: Task): void {
    (this.#afterSend ??= { tasks: [], cleanups: [], started: false })[kind].push(task);
    if (this.#finished) this.#startAfterSend();
  }

  #startAfterSend(): void {
    const queue = this.#afterSend!;
    if (queue.started) return;
    queue.started = true;
    this.onClose(async () => {
      for (let task: Task | undefined; (task = queue.tasks.shift() ?? queue.cleanups.shift()); ) {
        try {
          await task();
        } catch (error) {
          this.report(error);
        }
      }
      this.#afterSend = undefined;
    });
  }
}

/** Splits a request target. One in absolute form, as proxies send it, loses its scheme and host. */
export function splitUrl(url: string): { path: string; querystring: string } {
  const [, path, querystring = ''] = /^(?:[a-z][a-z\d+.-]*:\/\/[^/?#]*)?([^?#]*)(?:\?([^#]*))?/i.exec(url)!;
  return { path: path || '/', querystring };
}
