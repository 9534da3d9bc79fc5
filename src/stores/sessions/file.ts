import { opendir, stat, unlink } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { checkOptions, rule, shape } from '../../common/options.js';
import { expiryOf, isKey } from '../../session/record.js';
import type { SessionStore, StoredSession } from '../../session/store.js';
import { clearStaleLock, LOCK_SUFFIX, updateFile } from '../clients/file-lock.js';
import { closeOwnFolder, makePrivateFolder, readIfPresent, unlessMissing } from '../clients/files.js';

/** The options of `fileSessions`. */
export interface FileSessionsOptions {
  /** By default `.bothways/sessions` in the working directory. */
  directory?: string | undefined;
}

const SUFFIX = '.json';
const BATCH = 100;
/** Time for someone to look at a damaged file that has been reported. */
const KEEP_DAMAGED = 86_400_000;

const fileSessionsOptions = shape<FileSessionsOptions>({
  directory: rule('the path of a folder', (value) => typeof value === 'string' && value !== ''),
});

/** One file for each session, in a private folder. The processes of one machine can share it. */
export function fileSessions(options: FileSessionsOptions = {}): SessionStore {
  checkOptions(options, fileSessionsOptions);
  return new FileSessions(resolve(options.directory ?? '.bothways/sessions'));
}

let hasWarned = false;

/** The store of a router that names none. */
export function defaultSessions(): SessionStore {
  if (process.env.NODE_ENV === 'production' && !hasWarned) {
    hasWarned = true;
    process.emitWarning(
      'Sessions are kept in files under .bothways/sessions, which serves one machine only. For several, set session.store ' +
        'to sqlSessions() or redisSessions() from bothways/stores. To keep the files without this warning, set it to fileSessions().',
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
      await makePrivateFolder(this.#directory);
      await closeOwnFolder(this.#directory, (name) => isKey(name.slice(0, name.indexOf(SUFFIX))));
      this.#hasFolder = true;
    }
    return updateFile(this.#pathOf(key), (now) => (now?.toString() === expected ? (next?.text ?? null) : undefined));
  }

  async *prune(now: number): AsyncIterable<number> {
    let seen = 0;
    let removed = 0;
    for await (const { name } of (await unlessMissing(opendir(this.#directory))) ?? []) {
      const key = name.slice(0, name.indexOf('.'));
      if (!isKey(key)) continue;
      if (name === key + SUFFIX + LOCK_SUFFIX) await clearStaleLock(join(this.#directory, name));
      else if (name === key + SUFFIX && (await this.#removeIfExpired(key, now))) removed++;
      if (++seen % BATCH > 0) continue;
      yield removed;
      removed = 0;
    }
    yield removed;
  }

  /** Takes no lock: no request can open a session that has expired. */
  async #removeIfExpired(key: string, now: number): Promise<boolean | undefined> {
    const path = this.#pathOf(key);
    const expires = expiryOf((await this.read(key)) ?? '');
    const keptUntil = expires ?? ((await unlessMissing(stat(path)))?.mtimeMs ?? now) + KEEP_DAMAGED;
    return keptUntil <= now && unlessMissing(unlink(path).then(() => true));
  }

  #pathOf(key: string): string {
    return join(this.#directory, key + SUFFIX);
  }
}
