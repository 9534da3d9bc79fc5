import { AsyncResource } from 'node:async_hooks';

/** The part of a response that is known just before its headers are sent. */
export interface ResponseHead {
  readonly status: number;
  /** Whether the response is a download rather than a page. */
  readonly isAttachment: boolean;
  /** The Content-Type of the pipeline's response. That of a response of the host's is among the host's headers. */
  readonly contentType?: string | undefined;
}

export function responseHead(status: number, contentDisposition?: unknown, contentType?: string): ResponseHead {
  const isAttachment = typeof contentDisposition === 'string' && /^attachment/i.test(contentDisposition);
  return { status, isAttachment, contentType };
}

/** How a response ended: it was sent in full, or its connection was lost first. */
export type Ending = 'finished' | 'aborted';

/** The status that nginx logs when the client has left. No client receives it. */
export const CLIENT_CLOSED_REQUEST = 499;

/** What a lifecycle needs from the host. */
export interface LifecycleHost {
  readonly isHandled: boolean;
  interceptHeaders(): void;
  watchEnd(onEnd: (ending: Ending) => void): void;
  report(error: unknown): void;
}

type HeaderTask = (head: ResponseHead) => Promise<void>;
type Task = () => unknown;
/** A task that runs in the async context that scheduled it, and reports its own failure. */
type BoundTask = () => Promise<void>;

/**
 * The life of one request, from its headers to its clean-up. Most requests need none of this, so `exchange.lifecycle`
 * creates it on first use. A request ends once, in this order:
 *
 * 1. The response finishes, or its connection is lost. A lost connection aborts the `signal`.
 * 2. The `onClose` callbacks run, even if the handler is still running.
 * 3. Once the pipeline has finished too, the `afterResponse` tasks run, and then the `cleanUp` tasks.
 *
 * Anything that is scheduled after its turn still runs.
 */
export class Lifecycle {
  readonly #host: LifecycleHost;
  readonly #headerTasks: HeaderTask[] = [];
  readonly #closeCallbacks: BoundTask[] = [];
  readonly #afterResponseTasks: BoundTask[] = [];
  readonly #cleanUpTasks: BoundTask[] = [];
  #headerRun: Promise<void> | undefined;
  #isRunningTasks = false;
  #outliving = 0;
  #ending: Ending | undefined;
  #controller: AbortController | undefined;
  #completion: { promise: Promise<void>; resolve: () => void } | undefined;

  constructor(host: LifecycleHost) {
    this.#host = host;
    host.watchEnd((ending) => this.#end(ending));
  }

  /** Aborts when the connection is lost before the response has ended. */
  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      const controller = (this.#controller = new AbortController());
      if (this.isAborted) controller.abort();
      // First in line, so that a stream's source sees the abort before the stream is destroyed.
      else this.#closeCallbacks.unshift(this.#bind(() => this.isAborted && controller.abort()));
    }
    return this.#controller.signal;
  }

  /** Whether the connection was lost before the response had ended. */
  get isAborted(): boolean {
    return this.#ending === 'aborted';
  }

  /** Whether the headers must wait for {@link runBeforeHeaders}. */
  get hasHeaderTasks(): boolean {
    return this.#headerTasks.length > 0 || this.#headerRun !== undefined;
  }

  /** Whether an error only says that the {@link signal} has aborted, as those of `fetch` and `events.on` do. */
  isAbortError(error: unknown): boolean {
    const signal = this.#controller?.signal;
    return signal?.aborted === true && (error === signal.reason || (error as Error | null)?.cause === signal.reason);
  }

  /** Schedules a task that is awaited before the headers are sent. If it throws an HttpError, that error is sent. */
  beforeHeaders(task: HeaderTask): void {
    this.#headerTasks.push(task);
    this.#host.interceptHeaders();
  }

  /** Calls back once the response has finished or the connection is lost, even if that has already happened. */
  onClose(callback: () => void): void {
    if (this.#ending === undefined) this.#closeCallbacks.push(this.#bind(callback));
    else setImmediate(this.#bind(callback));
  }

  /** Runs a task when the pipeline has finished and the response has ended. Tasks run one after another. */
  afterResponse(task: Task): void {
    this.#afterResponseTasks.push(this.#bind(task));
    this.runDueTasks();
  }

  /** Runs a task after all {@link afterResponse} tasks, which may still need what this task removes. */
  cleanUp(task: Task): void {
    this.#cleanUpTasks.push(this.#bind(task));
    this.runDueTasks();
  }

  /** Makes {@link completion} wait for code that outlives the pipeline, such as a handler that has timed out. */
  waitUntil(work: PromiseLike<unknown>): void {
    const settle = () => {
      this.#outliving--;
      this.#completeIfIdle();
    };
    this.#outliving++;
    work.then(settle, settle);
  }

  /** Whether something would be lost or left behind if the process ended now. */
  get hasLooseEnds(): boolean {
    return this.#outliving > 0 || this.#cleanUpTasks.length > 0;
  }

  /** Resolves when every task has run, and the work given to {@link waitUntil} has settled. */
  completion(): Promise<void> {
    if (this.#isIdle) return Promise.resolve();
    if (this.#completion === undefined) {
      let resolve!: () => void;
      this.#completion = { promise: new Promise((done) => (resolve = done)), resolve };
    }
    return this.#completion.promise;
  }

  /** Runs the {@link beforeHeaders} tasks. Concurrent callers share one run. */
  runBeforeHeaders(head: ResponseHead): Promise<void> {
    const run = async () => {
      while (this.#headerTasks.length > 0) for (const task of this.#headerTasks.splice(0)) await task(head);
    };
    return (this.#headerRun ??= run().finally(() => (this.#headerRun = undefined)));
  }

  /** Starts the waiting tasks, if both the pipeline and the response have ended. */
  runDueTasks(): void {
    if (this.#isRunningTasks || !this.#hasTasks || this.#ending === undefined || !this.#host.isHandled) return;
    this.#isRunningTasks = true;
    // Wait for the next turn, so that the host's own listeners and upstream middleware finish first.
    setImmediate(async () => {
      for (let task; (task = this.#afterResponseTasks.shift() ?? this.#cleanUpTasks.shift()); ) await task();
      this.#isRunningTasks = false;
      this.#completeIfIdle();
    });
  }

  get #hasTasks(): boolean {
    return this.#afterResponseTasks.length + this.#cleanUpTasks.length > 0;
  }

  get #isIdle(): boolean {
    return !this.#isRunningTasks && !this.#hasTasks && this.#outliving === 0;
  }

  #completeIfIdle(): void {
    if (!this.#isIdle) return;
    this.#completion?.resolve();
    this.#completion = undefined;
  }

  #end(ending: Ending): void {
    if (this.#ending !== undefined) return;
    this.#ending = ending;
    for (const callback of this.#closeCallbacks.splice(0)) void callback();
    this.runDueTasks();
  }

  /** The event that ends a response comes in its connection's async context, which may be another request's. */
  #bind(task: Task): BoundTask {
    const scope = new AsyncResource('bothways.task');
    return () =>
      scope.runInAsyncScope(async () => {
        try {
          await task();
        } catch (error) {
          this.#host.report(error);
        }
      });
  }
}
