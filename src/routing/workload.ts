import { isAwaitedByHandler } from './await-handler.js';

/** The requests that started between two calls of `drain`. A count costs each of them less than a promise would. */
export class RequestBatch {
  #running = 0;
  #onIdle: (() => void) | undefined;

  enter(): this {
    this.#running++;
    return this;
  }

  leave(): void {
    if (--this.#running === 0) this.#onIdle?.();
  }

  /** Resolves when every request has left. Call it once, when no more can enter. */
  idle(): Promise<void> {
    return this.#running === 0 ? Promise.resolve() : new Promise((resolve) => (this.#onIdle = resolve));
  }
}

/** The unfinished work of one router, which `router.drain()` waits for. A synchronous request never shows up here. */
export class Workload {
  readonly #tasks = new Set<Promise<void>>();
  #batch = new RequestBatch();
  #earlierBatches: Promise<void> | undefined;

  /** Counts a request as running, until it leaves the batch that is returned. */
  enter(): RequestBatch {
    return this.#batch.enter();
  }

  /** Adds the work that a request leaves behind, such as its deferred tasks. The promise must not reject. */
  add(completion: Promise<void>): void {
    if (this.#tasks.has(completion)) return;
    this.#tasks.add(completion);
    void completion.then(() => this.#tasks.delete(completion));
  }

  /**
   * Waits for the requests that are running now, and then until no request has any work left behind. For a handler,
   * which is one of those requests, it waits only for the latter.
   */
  async drain(): Promise<void> {
    const batch = this.#batch;
    this.#batch = new RequestBatch();
    const running = (this.#earlierBatches = Promise.resolve(this.#earlierBatches).then(() => batch.idle()));
    if (!(await isAwaitedByHandler())) await running;
    while (this.#tasks.size > 0) await Promise.all(this.#tasks);
  }
}
