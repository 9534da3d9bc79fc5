import { objectKey, pathKey } from './format.js';
import type { MappingScope, PathMapping, PathMappingStore } from './store.js';

/** Stores Flow path mappings in memory, for tests. Existing links to objects break when the process restarts. */
export function memoryPathMappings(): PathMappingStore {
  const index = new MappingIndex();
  return {
    findByPath: async (scope, path) => index.byPath(scope, path),
    findByIdentifier: async (scope, identifier) => index.byIdentifier(scope, identifier),
    async claim(mapping) {
      index.add(mapping);
      return index.byIdentifier(mapping, mapping.identifier);
    },
  };
}

/** An in-memory index of mappings. The first mapping added for a path or an object wins. */
export class MappingIndex {
  readonly #byPath = new Map<string, PathMapping>();
  readonly #byObject = new Map<string, PathMapping>();

  byPath(scope: MappingScope, path: string): PathMapping | undefined {
    return this.#byPath.get(pathKey(scope, path));
  }

  byIdentifier(scope: MappingScope, identifier: string): PathMapping | undefined {
    return this.#byObject.get(objectKey(scope, identifier));
  }

  conflictsWith(mapping: PathMapping): boolean {
    return (this.byPath(mapping, mapping.path) ?? this.byIdentifier(mapping, mapping.identifier)) !== undefined;
  }

  add(mapping: PathMapping): void {
    if (this.conflictsWith(mapping)) return;
    const frozen = Object.freeze({ ...mapping });
    this.#byPath.set(pathKey(frozen, frozen.path), frozen);
    this.#byObject.set(objectKey(frozen, frozen.identifier), frozen);
  }
}
