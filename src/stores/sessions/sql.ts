import { checkOptions, shape } from '../../common/options.js';
import type { SessionStore, StoredSession } from '../../session/store.js';
import { explainingMissing, Sql, type SqlOptions, type SqlValue, sqlRules } from '../clients/sql.js';

/** The options of `sqlSessions`. */
export interface SqlSessionsOptions extends SqlOptions {
  /** By default `bothways_sessions`. */
  table?: string | undefined;
}

/** A session store that can make its table. */
export interface SqlSessionStore extends SessionStore {
  /** Makes the table, unless it is there. */
  install(): Promise<void>;
}

const BATCH = 500;

const sqlSessionsOptions = shape<SqlSessionsOptions>(sqlRules);

/**
 * Sessions in a table of PostgreSQL, MySQL, MariaDB or SQLite.
 *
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
  readonly #explain: (cause: unknown) => never;

  constructor(sql: Sql, name: string) {
    this.#sql = sql;
    this.#name = name;
    this.#table = sql.quote(name);
    this.#explain = explainingMissing(name, 'store');
  }

  install(): Promise<void> {
    const create = `CREATE TABLE IF NOT EXISTS ${this.#table}`;
    if (this.#sql.dialect === 'mysql') {
      return this.#sql.define(
        `${create} (id VARCHAR(64) CHARACTER SET ascii PRIMARY KEY, data MEDIUMBLOB NOT NULL, expires_at BIGINT NOT NULL, INDEX (expires_at))`,
      );
    }
    return this.#sql.define(
      `${create} (id VARCHAR(64) PRIMARY KEY, data TEXT NOT NULL, expires_at BIGINT NOT NULL)`,
      `CREATE INDEX IF NOT EXISTS ${this.#sql.quote(`${this.#name}_expires_at`)} ON ${this.#table} (expires_at)`,
    );
  }

  async read(key: string): Promise<string | undefined> {
    const [row] = await this.#sql.select(`SELECT data FROM ${this.#table} WHERE id = ?`, [key]).catch(this.#explain);
    return row && String(row.data);
  }

  async swap(key: string, expected: string | undefined, next: StoredSession | undefined): Promise<boolean> {
    const table = this.#table;
    if (expected !== undefined) {
      const fresh = next ? [this.#data(next.text), next.expiresAt, key] : [key];
      const action = next ? `UPDATE ${table} SET data = ?, expires_at = ?` : `DELETE FROM ${table}`;
      return (await this.#run(`${action} WHERE id = ? AND data = ?`, [...fresh, this.#data(expected)])) > 0;
    }
    if (next === undefined) return (await this.read(key)) === undefined;
    const row = { id: key, data: this.#data(next.text), expires_at: next.expiresAt };
    return this.#sql.insertIfFree(this.#name, row).catch(this.#explain);
  }

  async *prune(now: number): AsyncIterable<number> {
    const expired = `FROM ${this.#table} WHERE expires_at <= ?`;
    const batch = `ORDER BY expires_at LIMIT ${BATCH}`;
    // The outer test spares a row that was renewed meanwhile. "+ 0" keeps the planner from scanning by it.
    for (let removed = BATCH; removed > 0; ) {
      removed = await (this.#sql.dialect === 'mysql'
        ? this.#run(`DELETE ${expired} ${batch}`, [now])
        : this.#run(`DELETE FROM ${this.#table} WHERE id IN (SELECT id ${expired} ${batch}) AND expires_at + 0 <= ?`, [
            now,
            now,
          ]));
      yield removed;
    }
  }

  /** As bytes, MySQL neither converts it to the connection's character set nor compares it by a collation. */
  #data(text: string): SqlValue {
    return this.#sql.dialect === 'mysql' ? Buffer.from(text) : text;
  }

  #run(statement: string, values: readonly SqlValue[]): Promise<number> {
    return this.#sql.run(statement, values).catch(this.#explain);
  }
}
