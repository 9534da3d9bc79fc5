import { objectKey, pathKey } from './format.js';
import type { MappingScope, PathMapping, PathMappingStore } from './store.js';

/** Mappings that last as long as the process, for tests: after a restart, links to objects are dead. */
export function memoryPathMappings(): PathMappingStore {
  const known = new KnownMappings();
  return {
    findByPath: async (scope, path) => known.byPath(scope, path),
    findByIdentifier: async (scope, identifier) => known.byIdentifier(scope, identifier),
    async claim(mapping) {
      known.add(mapping);
      return known.byIdentifier(mapping, mapping.identifier);
    },
  };
}

/** Of the mappings for one path, or for one object, the first that is added counts. */
export class KnownMappings {
  readonly #byPath = new Map<string, PathMapping>();
  readonly #byObject = new Map<string, PathMapping>();

  byPath(scope: MappingScope, path: string): PathMapping | undefined {
    return this.#byPath.get(pathKey(scope, path));
  }

  byIdentifier(scope: MappingScope, identifier: string): PathMapping | undefined {
    return this.#byObject.get(objectKey(scope, identifier));
  }

  clashesWith(mapping: PathMapping): boolean {
    return (this.byPath(mapping, mapping.path) ?? this.byIdentifier(mapping, mapping.identifier)) !== undefined;
  }

  add(mapping: PathMapping): void {
    if (this.clashesWith(mapping)) return;
    const own = Object.freeze({ ...mapping });
    this.#byPath.set(pathKey(own, own.path), own);
    this.#byObject.set(objectKey(own, own.identifier), own);
  }
}
