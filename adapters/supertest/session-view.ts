import type { FieldErrors } from '../../src/forms/field-errors.js';
import { type Contents, edited } from '../../src/session/contents.js';
import type { Session } from '../../src/session/session.js';
import { CONTENTS, STORED_TOKEN } from '../../src/session/symbols.js';

/** A session as one request has left it. */
export class SessionView {
  readonly token: string | undefined;
  readonly #contents: Contents;
  readonly #before: Contents | undefined;

  constructor(session: Session, previous: SessionView | undefined) {
    this.token = session[STORED_TOKEN];
    this.#contents = edited(session[CONTENTS], []);
    this.#before = previous && previous.#contents;
  }

  /** The errors that were waiting for the request. */
  get shownErrors(): FieldErrors | undefined {
    return this.#before?.form?.value.errors;
  }

  get flashedErrors(): FieldErrors | undefined {
    return this.#contents.form?.value.errors;
  }

  value(key: string): unknown {
    const { values, flash } = this.#contents;
    return flash.has(key) ? flash.get(key)!.value : values.get(key);
  }

  /** A value that the request has flashed itself. */
  flashed(key: string): unknown {
    const entry = this.#contents.flash.get(key);
    return entry?.id === this.#before?.flash.get(key)?.id ? undefined : entry?.value;
  }
}
