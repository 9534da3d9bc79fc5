/** The part of a response that is known just before its headers are sent. */
export interface ResponseHead {
  readonly status: number;
  /** Whether the response is a download rather than a page. */
  readonly isAttachment: boolean;
}

export function responseHead(status: number, contentDisposition?: unknown): ResponseHead {
  return { status, isAttachment: typeof contentDisposition === 'string' && /^attachment/i.test(contentDisposition) };
}

/** What a lifecycle needs from the host. */
export interface LifecycleHost {
  readonly isHandled: boolean;
  interceptHeaders(): void;
  onClose(callback: () => void): void;
  report(error: unknown): void;
}

type HeaderTask = (head: ResponseHead) => Promise<void>;
type Task = () => unknown;

/**
 * The tasks that features schedule for later in one request: before the headers are sent, after the response has
 * closed, and last of all to clean up. Most requests schedule none, so `exchange.lifecycle` creates this on first use.
 */
export class Lifecycle {
  readonly #host: LifecycleHost;
  readonly #headerTasks: HeaderTask[] = [];
  readonly #afterResponseTasks: Task[] = [];
  readonly #cleanUpTasks: Task[] = [];
  #headerRun: Promise<void> | undefined;
  #isCloseRunScheduled = false;

  constructor(host: LifecycleHost) {
    this.#host = host;
  }

  /** Whether the headers must wait for {@link runBeforeHeaders}. */
  get hasHeaderTasks(): boolean {
    return this.#headerTasks.length > 0 || this.#headerRun !== undefined;
  }

  /** Schedules a task that is awaited before the headers are sent. If it throws an HttpError, that error is sent. */
  beforeHeaders(task: HeaderTask): void {
    this.#headerTasks.push(task);
    this.#host.interceptHeaders();
  }

  /** Runs a task when the pipeline has finished and the response has closed. Tasks run one after another. */
  afterResponse(task: Task): void {
    this.#afterResponseTasks.push(task);
    this.runAfterClose();
  }

  /** Runs a task after all {@link afterResponse} tasks, which may still need what this task removes. */
  cleanUp(task: Task): void {
    this.#cleanUpTasks.push(task);
    this.runAfterClose();
  }

  /** Runs the {@link beforeHeaders} tasks. Concurrent callers share one run. */
  runBeforeHeaders(head: ResponseHead): Promise<void> {
    const run = async () => {
      while (this.#headerTasks.length > 0) for (const task of this.#headerTasks.splice(0)) await task(head);
    };
    return (this.#headerRun ??= run().finally(() => (this.#headerRun = undefined)));
  }

  /** Schedules the remaining tasks for when the response closes. Does nothing while the pipeline is still running. */
  runAfterClose(): void {
    const isIdle = this.#afterResponseTasks.length + this.#cleanUpTasks.length === 0;
    if (isIdle || this.#isCloseRunScheduled || !this.#host.isHandled) return;
    this.#isCloseRunScheduled = true;
    this.#host.onClose(async () => {
      for (let task: Task | undefined; (task = this.#afterResponseTasks.shift() ?? this.#cleanUpTasks.shift()); ) {
        try {
          await task();
        } catch (error) {
          this.#host.report(error);
        }
      }
      this.#isCloseRunScheduled = false;
    });
  }
}
