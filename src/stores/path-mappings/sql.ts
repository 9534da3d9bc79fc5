import { createHash } from 'node:crypto';
import { checkOptions, shape } from '../../common/options.js';
import { explainingMissing, Sql, type SqlOptions, sqlRules } from '../clients/sql.js';
import { decodeMapping, encodeMapping, objectKey, pathKey } from './format.js';
import type { PathMappingStore } from './store.js';

/** The options of `sqlPathMappings`. */
export interface SqlPathMappingsOptions extends SqlOptions {
  /** By default `bothways_path_mappings`. */
  table?: string | undefined;
}

/** A path-mapping store that can make its table. */
export interface SqlPathMappingStore extends PathMappingStore {
  /** Makes the table, unless it is there. */
  install(): Promise<void>;
}

const sqlPathMappingsOptions = shape<SqlPathMappingsOptions>(sqlRules);

/**
 * Mappings in a table of PostgreSQL, MySQL, MariaDB or SQLite.
 *
 * @example
 * const pathMappings = sqlPathMappings({ postgres: new pg.Pool() });
 * await pathMappings.install();
 */
export function sqlPathMappings(options: SqlPathMappingsOptions): SqlPathMappingStore {
  checkOptions(options, sqlPathMappingsOptions);
  const sql = new Sql(options ?? {}, 'sqlPathMappings');
  const { table: name = 'bothways_path_mappings' } = options;
  const table = sql.quote(name);

  const explain = explainingMissing(name, 'pathMappings');
  const find = async (column: 'path_key' | 'object_key', key: string) => {
    const hash = hashOf(key);
    const [row] = await sql.select(`SELECT mapping FROM ${table} WHERE ${column} = ?`, [hash]).catch(explain);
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
      await sql.insertIfFree(name, row).catch(explain);
      return find('object_key', keys[1]);
    },
  };
}

/** Keys are hashes, so that neither a collation nor the length of an index decides what counts as the same path. */
function hashOf(key: string): string {
  return createHash('sha256').update(key).digest('hex');
}
