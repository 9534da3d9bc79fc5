import { withMethods } from '../../common/options.js';

/** The namespace of a path mapping. A path is unique per object type and URI pattern. */
export interface MappingScope {
  /** The name of the object type, as written in the route. */
  readonly objectType: string;
  /** The URI pattern that the path was generated from. */
  readonly uriPattern: string;
}

/** Links an object to the path that represents it in URLs. */
export interface PathMapping extends MappingScope {
  /** The path, not percent-encoded. */
  readonly path: string;
  /** The identifier of the object. */
  readonly identifier: string;
}

/**
 * Stores the paths of Flow's object route parts. Within a scope, objects and paths map one to one, and paths are
 * compared case-insensitively. A stored mapping never changes.
 */
export interface PathMappingStore {
  /** Finds the mapping for a path, ignoring case. Resolves to `undefined` if there is none. */
  findByPath(scope: MappingScope, path: string): Promise<PathMapping | undefined>;
  /** Finds the mapping for an object. Resolves to `undefined` if there is none. */
  findByIdentifier(scope: MappingScope, identifier: string): Promise<PathMapping | undefined>;
  /**
   * Atomically stores a mapping, unless its path or its object is already mapped. Resolves to the object's mapping, new
   * or existing, or to `undefined` if the object has none because the path belongs to another object.
   */
  claim(mapping: PathMapping): Promise<PathMapping | undefined>;
}

export const aPathMappingStore = withMethods(
  ['findByPath', 'findByIdentifier', 'claim'],
  'a store such as sqlPathMappings() from bothways/stores',
);
