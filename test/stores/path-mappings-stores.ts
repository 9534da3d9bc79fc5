import { filePathMappings } from '../../src/stores/path-mappings/file.js';
import { memoryPathMappings } from '../../src/stores/path-mappings/memory.js';
import { sqlPathMappings } from '../../src/stores/path-mappings/sql.js';
import { clientOf } from '../support/services.js';
import type { Place } from './session-stores.js';

/** The store is installed, and its client is closed when the current test ends. */
export async function openMappings({ kind, url, options }: Place) {
  if (kind.driver === undefined) return options.directory ? filePathMappings(options) : memoryPathMappings();
  const store = sqlPathMappings({ [kind.service ?? 'sqlite']: await clientOf(kind.driver, url), ...options });
  await store.install();
  return store;
}
