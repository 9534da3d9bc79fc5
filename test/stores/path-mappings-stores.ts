import { filePathMappings, memoryPathMappings, sqlPathMappings } from 'bothways/stores';
import { clientOf } from '../support/services.js';
import type { Place } from './session-stores.js';

/** The store is installed, and its client is closed when the current test ends. */
export async function openMappings({ kind, url, options }: Place) {
  if (kind.driver === undefined) return options.directory ? filePathMappings(options) : memoryPathMappings();
  const store = sqlPathMappings({ [kind.service ?? 'sqlite']: await clientOf(kind.driver, url), ...options });
  await store.install();
  return store;
}
