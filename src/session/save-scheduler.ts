import type { Exchange } from '../http/exchange.js';
import { isHttpError } from '../http/http-error.js';
import type { ResponseHead } from '../http/lifecycle.js';

type Save = (exchange: Exchange, head: ResponseHead | undefined) => Promise<void>;

/** Schedules saves, one at a time: just before the headers are sent, or immediately if they already have been. */
export class SaveScheduler {
  /** `attach()` and each router create their own exchange for a request, and any of them may send the response. */
  readonly #exchanges: Exchange[] = [];
  readonly #save: Save;
  #isDue = false;
  #latest: Promise<unknown> | undefined;

  constructor(save: Save) {
    this.#save = save;
  }

  get hasResponded(): boolean {
    return this.#exchanges[0]!.hasResponded;
  }

  join(exchange: Exchange): void {
    if (this.#exchanges.includes(exchange)) return;
    this.#exchanges.push(exchange);
    if (this.#isDue) this.#register(exchange);
  }

  schedule(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    for (const exchange of this.#exchanges) this.#register(exchange);
  }

  /** Runs an extra save ahead of the scheduled one, after any that is under way. It must not reject. */
  saveEarly(save: (exchange: Exchange) => Promise<void>): Promise<void> {
    const saving = Promise.resolve(this.#latest).then(() => save(this.#exchanges.at(-1)!));
    this.#latest = saving;
    return saving;
  }

  /** After the response, waits until the last save has finished or its failure is reported. Otherwise does not wait. */
  async settled(): Promise<void> {
    if (this.hasResponded) await this.#latest;
  }

  #register(exchange: Exchange): void {
    if (exchange.hasResponded) {
      const saving = this.#runLate(exchange);
      exchange.lifecycle.afterResponse(() => saving);
      return;
    }
    exchange.lifecycle.beforeHeaders((head) => this.#run(exchange, head));
    // Covers changes made after the pipeline ends but before the response is sent, or after the client disconnects.
    exchange.lifecycle.afterResponse(() => this.#runLate(exchange));
  }

  /** Saves after the response and reports failures. Skips an HttpError, whose cause the backend already reported. */
  #runLate(exchange: Exchange): Promise<unknown> {
    return this.#run(exchange, undefined).catch((error: unknown) => isHttpError(error) || exchange.report(error));
  }

  #run(exchange: Exchange, head: ResponseHead | undefined): Promise<void> {
    const saving = Promise.resolve(this.#latest).then(async () => {
      while (this.#isDue) {
        this.#isDue = false;
        await this.#save(exchange, head);
      }
    });
    this.#latest = saving.catch(() => {});
    return saving;
  }
}
