/** How many milliseconds the others wait for a leader, which may be stuck. They then get `undefined`. */
const TIMEOUT = 10_000;

/** Lets one caller at a time work on a key, while the others wait for its result. */
export class SingleFlight<Result> {
  readonly #flights = new Map<string, Promise<Result | undefined>>();

  /** The result of the work in progress, if there is any. */
  follow(key: string): Promise<Result | undefined> | undefined {
    return this.#flights.get(key);
  }

  /** Makes the caller the leader. Returns the function that hands over its result, of which the first call counts. */
  lead(key: string): (result?: Result) => void {
    let resolve!: (result: Result | undefined) => void;
    const flight = new Promise<Result | undefined>((resolveFlight) => (resolve = resolveFlight));
    const release = (result?: Result) => {
      clearTimeout(timer);
      if (this.#flights.get(key) === flight) this.#flights.delete(key);
      resolve(result);
    };
    const timer = setTimeout(release, TIMEOUT).unref();
    this.#flights.set(key, flight);
    return release;
  }

  /** Keeps later callers from following the work that is in progress now. */
  forget(): void {
    this.#flights.clear();
  }
}
