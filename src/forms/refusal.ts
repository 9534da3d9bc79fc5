import type { Session } from '../session/session.js';
import { keysOf, SENT_TO } from './field-names.js';

/** What the session knows of the form that has just been refused. */
export class Refusal {
  readonly #session: Session;

  private constructor(session: Session) {
    this.#session = session;
  }

  static in(session: Session | undefined): Refusal | undefined {
    return session && Object.keys(session.errors()).length > 0 ? new Refusal(session) : undefined;
  }

  /** False only if a form with this action is surely another one, which must not show this one's input. */
  mayBeOf(action: string | undefined): boolean {
    const sentTo = this.#session.old(SENT_TO);
    if (typeof sentTo !== 'string' || !action || !/^(?:https?:)?\//i.test(action)) return true;
    // By its end, since a mount path or a proxy's prefix may stand before it.
    return comparable(action.replace(/[?#].*/s, '')).endsWith(comparable(sentTo));
  }

  old(name: string): unknown {
    return this.#session.old(keysOf(name).join('.'));
  }

  /** The messages of a field, and of what lies within it, such as the items of a list. */
  messages(name: string): string[] {
    const path = keysOf(name).join('.');
    const errors = Object.entries(this.#session.errors()).filter(([key]) => key === path || key.startsWith(`${path}.`));
    return [...new Set(errors.flatMap(([, messages]) => messages))];
  }
}

function comparable(path: string): string {
  const { pathname } = new URL(`http://localhost/${path}`);
  return pathname.slice(1).toLowerCase().replace(/\/$/, '');
}
