import { createHash } from 'node:crypto';
import { checkOptions, shape } from '../../common/options.js';
import { missingTableHandler, Sql, type SqlOptions, sqlRules } from '../clients/sql.js';
import { decodeMapping, encodeMapping, objectKey, pathKey } from './format.js';
import type { PathMappingStore } from './store.js';

/** The options of `sqlPathMappings`. */
export interface SqlPathMappingsOptions extends SqlOptions {
  /** The table name: up to 48 letters, digits and underscores. Defaults to `bothways_path_mappings`. */
  table?: string | undefined;
}

/** The store that `sqlPathMappings` returns, which can create its own table. */
export interface SqlPathMappingStore extends PathMappingStore {
  /** Creates the table if it does not exist. Safe to call at every startup. */
  install(): Promise<void>;
}

const sqlPathMappingsOptions = shape<SqlPathMappingsOptions>(sqlRules);

/**
 * Stores Flow path mappings in a PostgreSQL, MySQL, MariaDB or SQLite table. Call `install()` to create the table;
 * without it, queries fail with `E_MISSING_TABLE`.
 *
 * @throws `E_INVALID_OPTION` if an option is invalid, or unless exactly one database is given.
 * @example
 * const pathMappings = sqlPathMappings({ postgres: new pg.Pool() });
 * await pathMappings.install();
 */
export function sqlPathMappings(options: SqlPathMappingsOptions): SqlPathMappingStore {
  checkOptions(options, sqlPathMappingsOptions);
  const sql = new Sql(options ?? {}, 'sqlPathMappings');
  const { table: name = 'bothways_path_mappings' } = options;
  const table = sql.quote(name);

  const onQueryError = missingTableHandler(name, 'pathMappings');
  const find = async (column: 'path_key' | 'object_key', key: string) => {
    const hash = hashOf(key);
    const [row] = await sql.select(`SELECT mapping FROM ${table} WHERE ${column} = ?`, [hash]).catch(onQueryError);
    return row && decodeMapping(String(row.mapping), `${name}.${column} ${hash}`);
  };

  return {
    install: () =>
      sql.define(
        `CREATE TABLE IF NOT EXISTS ${table} ` +
          '(path_key VARCHAR(64) PRIMARY KEY, object_key VARCHAR(64) NOT NULL UNIQUE, mapping TEXT NOT NULL)',
      ),
    findByPath: (scope, path) => find('path_key', pathKey(scope, path)),
    findByIdentifier: (scope, identifier) => find('object_key', objectKey(scope, identifier)),

    async claim(mapping) {
      const keys = [pathKey(mapping, mapping.path), objectKey(mapping, mapping.identifier)] as const;
      const row = { path_key: hashOf(keys[0]), object_key: hashOf(keys[1]), mapping: encodeMapping(mapping) };
      await sql.insertIfAbsent(name, row).catch(onQueryError);
      return find('object_key', keys[1]);
    },
  };
}

/** Keys are hashed so that collations and index length limits cannot make two different paths compare equal. */
function hashOf(key: string): string {
  return createHash('sha256').update(key).digest('hex');
}
