import { checkOptions, shape } from '../../common/options.js';
import type { SessionStore, StoredSession } from '../../session/store.js';
import { missingTableHandler, Sql, type SqlOptions, type SqlValue, sqlRules } from '../clients/sql.js';

/** The options of `sqlSessions`. */
export interface SqlSessionsOptions extends SqlOptions {
  /** The table name: up to 48 letters, digits and underscores. Defaults to `bothways_sessions`. */
  table?: string | undefined;
}

/** The store that `sqlSessions` returns, which can create its own table. */
export interface SqlSessionStore extends SessionStore {
  /** Creates the table and its index if they do not exist. Safe to call at every startup. */
  install(): Promise<void>;
}

const BATCH_SIZE = 500;

const sqlSessionsOptions = shape<SqlSessionsOptions>(sqlRules);

/**
 * Stores sessions in a PostgreSQL, MySQL, MariaDB or SQLite table. Call `install()` to create the table; without it,
 * queries fail with `E_MISSING_TABLE`.
 *
 * @throws `E_INVALID_OPTION` if an option is invalid, or unless exactly one database is given.
 * @example
 * const store = sqlSessions({ postgres: new pg.Pool() });
 * await store.install();
 */
export function sqlSessions(options: SqlSessionsOptions): SqlSessionStore {
  checkOptions(options, sqlSessionsOptions);
  return new SqlSessions(new Sql(options ?? {}, 'sqlSessions'), options.table ?? 'bothways_sessions');
}

class SqlSessions implements SqlSessionStore {
  readonly #sql: Sql;
  readonly #name: string;
  readonly #table: string;
  readonly #onQueryError: (cause: unknown) => never;

  constructor(sql: Sql, name: string) {
    this.#sql = sql;
    this.#name = name;
    this.#table = sql.quote(name);
    this.#onQueryError = missingTableHandler(name, 'store');
  }

  install(): Promise<void> {
    const create = `CREATE TABLE IF NOT EXISTS ${this.#table}`;
    if (this.#sql.dialect === 'mysql') {
      return this.#sql.define(
        `${create} (id VARCHAR(64) CHARACTER SET ascii PRIMARY KEY, data MEDIUMBLOB NOT NULL, ` +
          'expires_at BIGINT NOT NULL, INDEX (expires_at))',
      );
    }
    return this.#sql.define(
      `${create} (id VARCHAR(64) PRIMARY KEY, data TEXT NOT NULL, expires_at BIGINT NOT NULL)`,
      `CREATE INDEX IF NOT EXISTS ${this.#sql.quote(`${this.#name}_expires_at`)} ON ${this.#table} (expires_at)`,
    );
  }

  async read(key: string): Promise<string | undefined> {
    const [row] = await this.#sql
      .select(`SELECT data FROM ${this.#table} WHERE id = ?`, [key])
      .catch(this.#onQueryError);
    return row && String(row.data);
  }

  async swap(key: string, expected: string | undefined, next: StoredSession | undefined): Promise<boolean> {
    const table = this.#table;
    if (expected !== undefined) {
      const params = next ? [this.#toParam(next.text), next.expiresAt, key] : [key];
      const action = next ? `UPDATE ${table} SET data = ?, expires_at = ?` : `DELETE FROM ${table}`;
      return (await this.#run(`${action} WHERE id = ? AND data = ?`, [...params, this.#toParam(expected)])) > 0;
    }
    if (next === undefined) return (await this.read(key)) === undefined;
    const row = { id: key, data: this.#toParam(next.text), expires_at: next.expiresAt };
    return this.#sql.insertIfAbsent(this.#name, row).catch(this.#onQueryError);
  }

  async *prune(now: number): AsyncIterable<number> {
    const expired = `FROM ${this.#table} WHERE expires_at <= ?`;
    const batch = `ORDER BY expires_at LIMIT ${BATCH_SIZE}`;
    // The outer expiry check spares a row renewed since the subquery ran. "+ 0" stops the planner from using the
    // expires_at index for that check.
    for (let removed = BATCH_SIZE; removed > 0; ) {
      removed = await (this.#sql.dialect === 'mysql'
        ? this.#run(`DELETE ${expired} ${batch}`, [now])
        : this.#run(`DELETE FROM ${this.#table} WHERE id IN (SELECT id ${expired} ${batch}) AND expires_at + 0 <= ?`, [
            now,
            now,
          ]));
      yield removed;
    }
  }

  /** Sends bytes to MySQL, which would convert text to the connection's charset and compare it by collation. */
  #toParam(text: string): SqlValue {
    return this.#sql.dialect === 'mysql' ? Buffer.from(text) : text;
  }

  #run(statement: string, values: readonly SqlValue[]): Promise<number> {
    return this.#sql.run(statement, values).catch(this.#onQueryError);
  }
}
