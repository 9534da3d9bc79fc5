import { splitFieldPath } from '../common/field-path.js';
import type { Session } from '../session/session.js';
import { SENT_TO, SENT_WITH } from './field-names.js';

const DUMMY_ORIGIN = 'http://localhost';

/** Reads the errors and old input of the form that just failed validation from the session. */
export class FailedSubmissionReader {
  readonly #session: Session;

  private constructor(session: Session) {
    this.#session = session;
  }

  static in(session: Session | undefined): FailedSubmissionReader | undefined {
    return session && Object.keys(session.errors()).length > 0 ? new FailedSubmissionReader(session) : undefined;
  }

  /**
   * Whether the submission may have come from a form with this method and action. False only if it came from
   * another form, whose input must not be shown in this one.
   */
  mayBelongTo(method: string, action: string | undefined): boolean {
    if (this.#session.old(SENT_WITH, method) !== method) return false;
    const sentTo = this.#session.old(SENT_TO);
    if (typeof sentTo !== 'string' || !sentTo.startsWith('/') || !action || !/^(?:https?:)?\//i.test(action))
      return true;
    return (
      URL.canParse(action, DUMMY_ORIGIN) &&
      normalizedPath(new URL(action, DUMMY_ORIGIN)) === normalizedPath(new URL(DUMMY_ORIGIN + sentTo))
    );
  }

  old(name: string): unknown {
    return this.#session.old(splitFieldPath(name).join('.'));
  }

  /** The messages of a field and of its nested fields, such as array items. */
  messages(name: string): string[] {
    const path = splitFieldPath(name).join('.');
    const errors = Object.entries(this.#session.errors()).filter(([key]) => key === path || key.startsWith(`${path}.`));
    return [...new Set(errors.flatMap(([, messages]) => messages))];
  }
}

function normalizedPath({ pathname }: URL): string {
  return pathname.toLowerCase().replace(/\/$/, '');
}
