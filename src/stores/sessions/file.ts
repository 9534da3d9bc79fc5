import { opendir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { checkOptions, rule, shape } from '../../common/options.js';
import { isKey } from '../../session/ids.js';
import { expiryOf } from '../../session/record.js';
import type { SessionStore, StoredSession } from '../../session/store.js';
import { clearStaleLock, LOCK_SUFFIX, updateFile } from '../clients/file-lock.js';
import {
  ignoreMissing,
  makePrivateFolder,
  type OwnFiles,
  readIfPresent,
  removeIfPresent,
  restrictFolder,
} from '../clients/files.js';

/** The options of `fileSessions`. */
export interface FileSessionsOptions {
  /** The folder for the session files. Defaults to `.bothways/sessions` in the working directory. */
  directory?: string | undefined;
}

const SUFFIX = '.json';
const FILES: OwnFiles = {
  pattern: `/${'?'.repeat(64)}${SUFFIX}*`,
  includes: (name) => isKey(name.slice(0, name.indexOf(SUFFIX))),
};
const BATCH_SIZE = 100;
/** How long a corrupt file is kept, so that someone can inspect it after the error is reported. */
const CORRUPT_FILE_RETENTION = 86_400_000;

const fileSessionsOptions = shape<FileSessionsOptions>({
  directory: rule('the path of a folder', (value) => typeof value === 'string' && value !== ''),
});

/**
 * Stores each session as a file in a private folder. Processes on one machine can share the folder. This is the default
 * session store.
 *
 * @throws `E_INVALID_OPTION` if an option is invalid.
 * @example
 * const router = new Router({ session: { store: fileSessions({ directory: '/var/lib/app/sessions' }) } });
 */
export function fileSessions(options: FileSessionsOptions = {}): SessionStore {
  checkOptions(options, fileSessionsOptions);
  return new FileSessions(resolve(options.directory ?? '.bothways/sessions'));
}

let hasWarned = false;

/** The store used when `session.store` is not set. Warns once in production. */
export function defaultSessions(): SessionStore {
  if (process.env.NODE_ENV === 'production' && !hasWarned) {
    hasWarned = true;
    process.emitWarning(
      'Sessions are kept in files under .bothways/sessions, which serves one machine only. ' +
        'For several, set session.store to sqlSessions() or redisSessions() from bothways/stores. ' +
        'To keep the files without this warning, set it to fileSessions().',
      { code: 'BOTHWAYS_DEFAULT_SESSION_STORE' },
    );
  }
  return fileSessions();
}

class FileSessions implements SessionStore {
  readonly #directory: string;
  #hasFolder = false;

  constructor(directory: string) {
    this.#directory = directory;
  }

  async read(key: string): Promise<string | undefined> {
    return (await readIfPresent(this.#pathOf(key)))?.toString();
  }

  async swap(key: string, expected: string | undefined, next: StoredSession | undefined): Promise<boolean> {
    if (!this.#hasFolder) {
      await makePrivateFolder(this.#directory, FILES);
      await restrictFolder(this.#directory, FILES);
      this.#hasFolder = true;
    }
    return updateFile(this.#pathOf(key), (now) => (now?.toString() === expected ? (next?.text ?? null) : undefined));
  }

  async *prune(now: number): AsyncIterable<number> {
    let seen = 0;
    let removed = 0;
    for await (const { name } of (await ignoreMissing(opendir(this.#directory))) ?? []) {
      const key = name.slice(0, name.indexOf('.'));
      if (!isKey(key)) continue;
      if (name === key + SUFFIX + LOCK_SUFFIX) await clearStaleLock(join(this.#directory, name));
      else if (name === key + SUFFIX && (await this.#removeIfExpired(key, now))) removed++;
      if (++seen % BATCH_SIZE > 0) continue;
      yield removed;
      removed = 0;
    }
    yield removed;
  }

  /** Needs no lock, because no request can open an expired session. */
  async #removeIfExpired(key: string, now: number): Promise<boolean> {
    const path = this.#pathOf(key);
    const expires = expiryOf((await this.read(key)) ?? '');
    const keptUntil = expires ?? ((await ignoreMissing(stat(path)))?.mtimeMs ?? now) + CORRUPT_FILE_RETENTION;
    return keptUntil <= now && removeIfPresent(path);
  }

  #pathOf(key: string): string {
    return join(this.#directory, key + SUFFIX);
  }
}
