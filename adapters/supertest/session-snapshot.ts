import type { FieldErrors } from '../../src/forms/field-errors.js';
import { applyEdits, type SessionContents } from '../../src/session/contents.js';
import type { Session } from '../../src/session/session.js';
import { CONTENTS, STORED_TOKEN } from '../../src/session/symbols.js';

/** A snapshot of a session at the end of a request. */
export class SessionSnapshot {
  readonly token: string | undefined;
  readonly #contents: SessionContents;
  readonly #before: SessionContents | undefined;

  constructor(session: Session, previous: SessionSnapshot | undefined) {
    this.token = session[STORED_TOKEN];
    this.#contents = applyEdits(session[CONTENTS], []);
    this.#before = previous && previous.#contents;
  }

  /** The validation errors that an earlier request flashed for this one to display. */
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

  /** Returns a flash value only if this request set it, and not if it is left over from an earlier request. */
  flashed(key: string): unknown {
    const entry = this.#contents.flash.get(key);
    return entry?.id === this.#before?.flash.get(key)?.id ? undefined : entry?.value;
  }
}
