import { setTimeout } from 'node:timers/promises';
import { BothwaysError } from '../../common/errors.js';
import { type Rules, rule, withMethods } from '../../common/options.js';

/** The database of a SQL store. Set exactly one of `postgres`, `mysql` and `sqlite`. You open and close it. */
export interface SqlOptions {
  /** A `Pool` or `Client` from pg. */
  postgres?: { query(...args: never[]): unknown } | undefined;
  /** A mysql2 pool or connection, for MySQL or MariaDB. Both the promise and callback APIs work. */
  mysql?: { execute(...args: never[]): unknown } | undefined;
  /** A better-sqlite3 or `node:sqlite` database. */
  sqlite?: { prepare(sql: string): unknown } | undefined;
  /** The table name: up to 48 letters, digits and underscores. Each store has its own default. */
  table?: string | undefined;
}

export type Dialect = 'postgres' | 'mysql' | 'sqlite';
export type SqlValue = string | number | Buffer | null;
export type Row = Readonly<Record<string, unknown>>;

interface Result {
  readonly rows: readonly Row[];
  readonly changed: number;
}

type Driver = (sql: string, values: readonly SqlValue[], returnsRows: boolean) => Promise<Result>;

const DIALECTS: readonly Dialect[] = ['postgres', 'mysql', 'sqlite'];
const RETRY_TIMEOUT = 3000;

export const sqlRules: Rules<SqlOptions> = {
  postgres: withMethods(['query'], 'a Pool or Client of pg'),
  mysql: withMethods(['execute'], 'a pool or connection of mysql2'),
  sqlite: withMethods(['prepare'], 'a database of better-sqlite3 or node:sqlite'),
  table: rule(
    'a name of at most 48 letters, digits and underscores',
    (value) => typeof value === 'string' && /^[a-z_]\w{0,47}$/i.test(value),
  ),
};

/** A common interface to the three drivers. Statements use `?` placeholders, and no transactions are opened. */
export class Sql {
  readonly dialect: Dialect;
  readonly #driver: Driver;

  /** `caller` is the public function to name in the error message. */
  constructor(options: SqlOptions, caller: string) {
    const [dialect, ...others] = DIALECTS.filter((name) => options[name] !== undefined);
    if (dialect === undefined || others.length > 0) {
      const message = `${caller} needs exactly one of the options ${DIALECTS.join(', ')}, such as { postgres: pool }.`;
      throw new BothwaysError('E_INVALID_OPTION', message);
    }
    this.dialect = dialect;
    this.#driver = DRIVERS[dialect](options[dialect] as never);
  }

  /** Quotes an identifier without escaping it, so the name must have passed `sqlRules.table`. */
  quote(name: string): string {
    return this.dialect === 'mysql' ? `\`${name}\`` : `"${name}"`;
  }

  async select(sql: string, values: readonly SqlValue[] = []): Promise<readonly Row[]> {
    return (await this.#send(sql, values, true, isContention)).rows;
  }

  /** Runs a statement and returns the number of affected rows. */
  async run(sql: string, values: readonly SqlValue[] = []): Promise<number> {
    return (await this.#send(sql, values, false, isContention)).changed;
  }

  /** Inserts a row unless it violates a unique constraint, and returns whether it was inserted. */
  async insertIfAbsent(table: string, row: Readonly<Record<string, SqlValue>>): Promise<boolean> {
    const columns = Object.keys(row);
    const placeholders = columns.map(() => '?').join(', ');
    const insert = `INSERT INTO ${this.quote(table)} (${columns.join(', ')}) VALUES (${placeholders})`;
    try {
      // Avoid MySQL's INSERT IGNORE, which also downgrades unrelated errors to warnings.
      const onConflict = this.dialect === 'mysql' ? '' : ' ON CONFLICT DO NOTHING';
      return (await this.run(insert + onConflict, Object.values(row))) > 0;
    } catch (error) {
      if (codeOf(error) === 'ER_DUP_ENTRY') return false;
      throw error;
    }
  }

  /** Runs `CREATE … IF NOT EXISTS` statements. Retries, because in PostgreSQL they can fail when two servers race. */
  async define(...statements: string[]): Promise<void> {
    const isRace = (error: unknown) => isContention(error) || ['23505', '42P07', '42710'].includes(codeOf(error));
    for (const statement of statements) await this.#send(statement, [], false, isRace);
  }

  async #send(
    sql: string,
    values: readonly SqlValue[],
    returnsRows: boolean,
    isTransient: (error: unknown) => boolean,
  ) {
    const deadline = performance.now() + RETRY_TIMEOUT;
    for (;;) {
      try {
        return await this.#driver(sql, values, returnsRows);
      } catch (error) {
        if (!isTransient(error) || performance.now() > deadline) throw error;
        await setTimeout(Math.random() * 20);
      }
    }
  }
}

/**
 * Returns a `catch` handler that rethrows a missing-table error as `E_MISSING_TABLE`. `variable` is the name for the
 * store in the suggested `install()` call.
 */
export function missingTableHandler(table: string, variable: string): (cause: unknown) => never {
  return (cause) => {
    if (!isMissingTable(cause)) throw cause;
    const message = `The table ${table} does not exist. Make it with \`await ${variable}.install()\`.`;
    throw new BothwaysError('E_MISSING_TABLE', message, { cause });
  };
}

function isMissingTable(error: unknown): boolean {
  return ['42P01', 'ER_NO_SUCH_TABLE'].includes(codeOf(error)) || /no such table/.test(String(error));
}

/** Whether the error is a deadlock, serialization failure or busy lock. The statement had no effect, so retry it. */
function isContention(error: unknown): boolean {
  return ['40001', '40P01', 'ER_LOCK_DEADLOCK'].includes(codeOf(error)) || /database is locked/.test(String(error));
}

function codeOf(error: unknown): string {
  return String((error as Row | null | undefined)?.code);
}

interface Postgres {
  query(sql: string, values: readonly SqlValue[]): Promise<{ rows: Row[]; rowCount: number | null }>;
}

interface Mysql {
  promise?(): Mysql;
  execute(query: object, values: readonly SqlValue[]): Promise<[Row[] | { affectedRows: number }]>;
}

interface Sqlite {
  exec?(sql: string): unknown;
  prepare(sql: string): { all(...values: SqlValue[]): Row[]; run(...values: SqlValue[]): { changes: number | bigint } };
}

const DRIVERS = {
  postgres(pool: Postgres): Driver {
    return async (sql, values) => {
      let position = 0;
      const numbered = sql.replaceAll('?', () => `$${++position}`);
      const { rows, rowCount } = await pool.query(numbered, values);
      return { rows, changed: rowCount ?? 0 };
    };
  },
  mysql(given: Mysql): Driver {
    const pool = given.promise?.() ?? given;
    return async (sql, values) => {
      const [result] = await pool.execute({ sql, rowsAsArray: false, nestTables: false }, values);
      return Array.isArray(result) ? { rows: result, changed: 0 } : { rows: [], changed: result.affectedRows };
    };
  },
  sqlite(database: Sqlite): Driver {
    // Cache prepared statements: libsql holds a failed statement's locks until that statement runs again.
    const statements = new Map<string, ReturnType<Sqlite['prepare']>>();
    return async (sql, values, returnsRows) =>
      withoutBusyTimeout(database, () => {
        const statement = statements.get(sql) ?? database.prepare(sql);
        statements.set(sql, statement);
        if (returnsRows) return { rows: statement.all(...values), changed: 0 };
        return { rows: [], changed: withWriteLock(database, () => Number(statement.run(...values).changes)) };
      });
  },
};

/**
 * Runs a write in a transaction that takes the lock first, so that the write itself never finds the database busy.
 * libsql leaves such a statement active, and the connection's later writes would be confirmed but not committed.
 */
function withWriteLock(database: Sqlite, write: () => number): number {
  if (database.exec === undefined) return write();
  try {
    database.exec('BEGIN IMMEDIATE');
  } catch (error) {
    // The app has a transaction open on this connection, and will commit it.
    if (/within a transaction/.test(String(error))) return write();
    throw error;
  }
  try {
    const changed = write();
    database.exec('COMMIT');
    return changed;
  } catch (error) {
    try {
      database.exec('ROLLBACK');
    } catch {
      // After some errors, such as a full disk, SQLite has already rolled back.
    }
    throw error;
  }
}

/**
 * Runs `work` with SQLite's busy timeout off, because that wait would block the event loop. The pragmas are not cached,
 * because a pragma takes effect when it is prepared.
 */
function withoutBusyTimeout(database: Sqlite, work: () => Result): Result {
  const timeout = Number(database.prepare('PRAGMA busy_timeout').all()[0]?.timeout);
  if (!timeout) return work();
  database.prepare('PRAGMA busy_timeout = 0').all();
  try {
    return work();
  } finally {
    database.prepare(`PRAGMA busy_timeout = ${timeout}`).all();
  }
}
