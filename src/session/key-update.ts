import { type SessionContents, setValue } from './contents.js';
import { cloneJson, toJsonValue } from './json-value.js';

/**
 * One call of `session.update`. It is also the promise that the call returns, and a lazy one: only awaiting it saves
 * the session early. Otherwise the update is saved with the request's other changes, and cannot reject unhandled.
 */
export class KeyUpdate<Value> implements Promise<Value> {
  readonly [Symbol.toStringTag] = 'Promise';
  readonly key: string;
  /** The result for the value that the request saw. The store's value may lead to another. */
  readonly firstResult: unknown;
  readonly #change: (value: unknown) => unknown;
  readonly #save: () => Promise<void>;
  #input: unknown;
  #result: unknown;
  #failure: ErrorOptions | undefined;
  #outcome: Promise<Value> | undefined;

  /** Runs `change` on the request's own value, and throws what it throws. */
  constructor(key: string, value: unknown, change: (value: unknown) => unknown, save: () => Promise<void>) {
    this.key = key;
    this.#change = change;
    this.#save = save;
    this.#run(value);
    if (this.#failure) throw this.#failure.cause;
    this.firstResult = this.#result;
  }

  /** The failure of an update that nobody awaits, which must fail the request instead. */
  get unseenFailure(): ErrorOptions | undefined {
    return this.#outcome ? undefined : this.#failure;
  }

  /** Edits the latest contents. If `change` throws on those, they keep their value. */
  readonly edit = (contents: SessionContents): void => {
    const flash = contents.flash.get(this.key);
    this.rebase(flash ? flash.value : contents.values.get(this.key));
    if (!this.#failure) setValue(contents, this.key, this.#result);
  };

  /** Runs `change` again if the value is not the one that it last ran on. */
  rebase(value: unknown): void {
    if (value !== this.#input && JSON.stringify(value) !== JSON.stringify(this.#input)) this.#run(value);
  }

  /** Shows the saved result in the request's own contents, unless the request has changed the key again. */
  publish(contents: SessionContents): void {
    if (contents.flash.has(this.key) || contents.values.get(this.key) !== this.firstResult) return;
    setValue(contents, this.key, this.#failure ? this.#input : this.#result);
  }

  fail(cause: unknown): void {
    this.#failure = { cause };
  }

  // oxlint-disable-next-line unicorn/no-thenable
  then<Fulfilled = Value, Rejected = never>(
    onFulfilled?: ((value: Value) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    this.#outcome ??= this.#save().then(() =>
      this.#failure ? Promise.reject(this.#failure.cause) : cloneJson(this.#result as Value),
    );
    return this.#outcome.then(onFulfilled, onRejected);
  }

  catch<Rejected = never>(
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Value | Rejected> {
    return this.then(undefined, onRejected);
  }

  finally(onFinally?: (() => void) | null): Promise<Value> {
    return this.then().finally(onFinally);
  }

  #run(value: unknown): void {
    this.#input = value;
    this.#failure = undefined;
    try {
      const result = this.#change(cloneJson(value));
      this.#result = result === undefined ? undefined : toJsonValue(this.key, result);
    } catch (error) {
      this.fail(error);
    }
  }
}
