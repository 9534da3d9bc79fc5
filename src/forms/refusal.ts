import { keysOf } from '../common/field-path.js';
import type { Session } from '../session/session.js';
import { SENT_TO } from './field-names.js';

const SITE = 'http://localhost';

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
    if (typeof sentTo !== 'string' || !sentTo.startsWith('/') || !action || !/^(?:https?:)?\//i.test(action))
      return true;
    return URL.canParse(action, SITE) && comparable(new URL(action, SITE)) === comparable(new URL(SITE + sentTo));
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

function comparable({ pathname }: URL): string {
  return pathname.toLowerCase().replace(/\/$/, '');
}
