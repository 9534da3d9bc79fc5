import { withDeadline } from './failures.js';

/** A change that waits for its turn. Its deadline is a `performance.now()` timestamp. */
export interface QueuedChange<Change> {
  readonly change: Change;
  readonly deadline: number;
  /** Fails this change alone. */
  reject(error: unknown): void;
}

type WriteBatch<Change, Result> = (key: string, batch: QueuedChange<Change>[], deadline: number) => Promise<Result>;
type Waiting<Change, Result> = QueuedChange<Change> & { resolve(result: Result): void };

/**
 * Keeps one write in flight for each key. Changes that arrive meanwhile are batched into the next write, so the
 * requests of one process never contend for a record with each other.
 */
export class WriteQueue<Change, Result> {
  readonly #write: WriteBatch<Change, Result>;
  readonly #queues = new Map<string, Waiting<Change, Result>[]>();

  constructor(write: WriteBatch<Change, Result>) {
    this.#write = write;
  }

  add(key: string, change: Change, deadline: number): Promise<Result> {
    const outcome = new Promise<Result>((resolve, reject) => {
      const waiting = { change, deadline, resolve, reject };
      const queue = this.#queues.get(key);
      if (queue) queue.push(waiting);
      else void this.#drain(key, [waiting]);
    });
    return withDeadline(deadline, outcome);
  }

  async #drain(key: string, queue: Waiting<Change, Result>[]): Promise<void> {
    this.#queues.set(key, queue);
    while (queue.length > 0) {
      const batch = queue.splice(0);
      const deadline = batch.reduce((latest, waiting) => Math.max(latest, waiting.deadline), 0);
      try {
        const result = await this.#write(key, batch, deadline);
        for (const waiting of batch) waiting.resolve(result);
      } catch (error) {
        for (const waiting of batch) waiting.reject(error);
      }
    }
    this.#queues.delete(key);
  }
}
