import { BothwaysError, describe } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../../http/exchange.js';
import { type HostSessions, OPEN_BACKEND, type SessionBackend } from '../../session/backend.js';
import {
  type Contents,
  type Edit,
  edited,
  emptyContents,
  fromFields,
  ROOM_WITH_FORM,
  toFields,
} from '../../session/contents.js';
import { STORE_TIMEOUT, storeFailure, tooLate, unavailable, withDeadline } from '../../session/failures.js';
import { derive, randomId } from '../../session/ids.js';
import { type HostSession, hostSessionOf } from './host-session.js';

/** The key in the host's session under which flash values and the like are kept. */
const OWN_KEY = 'bothways';
const FORMAT = 1;
/** A cookie of 4 KB holds 3,000 bytes in base64. The rest of those is for bookkeeping, and a message or two. */
const ROOM_IN_COOKIE = 2400;

/**
 * Keeps values in the session that koa-session or express-session gives the app, where its own code sees them too.
 *
 * @example
 * app.use(session({ secret }));
 * app.use(new Router({ session: { store: hostSessions() } }).middleware());
 */
export function hostSessions(): HostSessions {
  return { [OPEN_BACKEND]: (exchange) => new HostBackend(hostSessionOf(exchange)) };
}

/** Reads and writes the host's session directly, because the app's own code may do so at any moment. */
class HostBackend implements SessionBackend {
  readonly canSaveLate = false;
  readonly isTouchDue = false;
  readonly #host: HostSession;
  /** The values as they were when it was opened, to tell whether the app's own code has changed one. */
  readonly #opened: string;
  #id: string | undefined;
  #unsaved: 'change' | 'regenerate' | 'destroy' | undefined;
  #isAskedFor = false;

  constructor(host: HostSession) {
    this.#host = host;
    this.#opened = this.#valuesText;
  }

  get roomWithForm(): number {
    return this.#host.isInCookie ? ROOM_IN_COOKIE - (this.contents.previous?.length ?? 0) : ROOM_WITH_FORM;
  }

  /** Not the host's own id, which a session in a cookie lacks, and which changes only when it is saved. */
  get id(): string {
    const { id } = this.#own;
    if (typeof id === 'string') return id;
    return (this.#id ??= this.#host.id === undefined ? randomId() : derive(this.#host.id, 'id'));
  }

  get exists(): boolean {
    return this.#host.entries().length > 0;
  }

  get contents(): Contents {
    const contents = fromFields(this.#own, Date.now()) ?? emptyContents();
    for (const [key, value] of this.#host.entries()) if (key !== OWN_KEY) contents.values.set(key, value);
    return contents;
  }

  change(edit: Edit): void {
    this.#isAskedFor = this.#apply(edit) || this.#isAskedFor;
  }

  tidy(edit: Edit): void {
    this.#apply(edit);
  }

  regenerate(): void {
    this.#id = randomId();
    if (this.exists) this.#host.data[OWN_KEY] = { ...this.#own, v: FORMAT, id: this.#id };
    if (this.#unsaved !== 'destroy') this.#unsaved = 'regenerate';
    this.#isAskedFor = true;
  }

  destroy(): void {
    for (const [key] of this.#host.entries()) delete this.#host.data[key];
    this.#id = randomId();
    this.#unsaved = 'destroy';
    this.#isAskedFor = true;
  }

  async save(exchange: Exchange): Promise<void> {
    const unsaved = this.#unsaved;
    const isAskedFor = this.#isAskedFor;
    this.#unsaved = undefined;
    this.#isAskedFor = false;
    if (unsaved === undefined || (exchange.hasResponded && !isAskedFor)) return;
    if (exchange.hasResponded) throw tooLate("change the host's session");
    try {
      await withDeadline(performance.now() + STORE_TIMEOUT, this.#write(unsaved));
    } catch (error) {
      const isLoss = isAskedFor || this.#valuesText !== this.#opened;
      this.#host.giveUp();
      if (isLoss) throw unavailable(error, exchange);
      exchange.report(storeFailure(error));
    }
  }

  async #write(unsaved: 'change' | 'regenerate' | 'destroy'): Promise<void> {
    if (unsaved === 'destroy' && !this.exists) return this.#host.destroy();
    await (unsaved === 'change' ? this.#host.save() : this.#host.regenerate());
  }

  get #valuesText(): string {
    return JSON.stringify(this.#host.entries().filter(([key]) => key !== OWN_KEY));
  }

  get #own(): Record<string, unknown> {
    const own = this.#host.data[OWN_KEY];
    return isRecord(own) && own.v === FORMAT ? own : {};
  }

  /** Says whether anything changed. */
  #apply(edit: Edit): boolean {
    const { data } = this.#host;
    const before = this.contents;
    const after = edited(before, [edit]);
    const changed = [...after.values].filter(([key, value]) => before.values.get(key) !== value);
    const removed = [...before.values.keys()].filter((key) => !after.values.has(key));
    if (changed.length + removed.length === 0 && ownText(before) === ownText(after)) return false;
    for (const [key] of changed) {
      if (key !== OWN_KEY && this.#host.canHold(key)) continue;
      throw new BothwaysError(
        'E_SESSION_KEY',
        `The key ${describe(key)} is reserved in the host's session. Choose another.`,
      );
    }
    for (const key of removed) delete data[key];
    for (const [key, value] of changed) data[key] = value;
    data[OWN_KEY] = { v: FORMAT, id: this.id, ...JSON.parse(ownText(after)) };
    this.#unsaved ??= 'change';
    return true;
  }
}

function ownText(contents: Contents): string {
  return JSON.stringify(toFields({ ...contents, values: new Map() }));
}
