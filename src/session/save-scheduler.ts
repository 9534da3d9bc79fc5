import type { Exchange } from '../http/exchange.js';
import { isHttpError } from '../http/http-error.js';
import type { ResponseHead } from '../http/lifecycle.js';

type Save = (exchange: Exchange, head: ResponseHead | undefined) => Promise<void>;

/** Decides when a session is saved: before the headers leave, or at once if they have left. One save runs at a time. */
export class SaveScheduler {
  /** `attach()` and each router have an exchange of their own, and any of them may be the one that responds. */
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

  /** Resolves when a change that came after the response has been saved, or its failure reported. */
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
    // For a change between the end of the pipeline and the sending, or after the client has hung up.
    exchange.lifecycle.afterResponse(() => this.#runLate(exchange));
  }

  /** The cause of an HttpError has been reported already. */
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
