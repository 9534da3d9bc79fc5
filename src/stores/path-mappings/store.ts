import { having } from '../../common/options.js';

/** The objects among which a path is unique. */
export interface MappingScope {
  /** The name of the type, as the route spells it. */
  readonly objectType: string;
  /** The pattern that the path was made from. */
  readonly uriPattern: string;
}

/** The path that stands for an object in links. */
export interface PathMapping extends MappingScope {
  /** Not escaped. */
  readonly path: string;
  readonly identifier: string;
}

/**
 * Where the paths of Flow's object route parts are kept. Within a scope an object has one path, and a path, whatever
 * its letter case, has one object. A mapping never changes.
 */
export interface PathMappingStore {
  /** Ignores letter case. */
  findByPath(scope: MappingScope, path: string): Promise<PathMapping | undefined>;
  findByIdentifier(scope: MappingScope, identifier: string): Promise<PathMapping | undefined>;
  /**
   * Stores a mapping unless its path or its object has one, atomically. Resolves to the mapping that the object has
   * afterwards, which is none if the path belongs to another.
   */
  claim(mapping: PathMapping): Promise<PathMapping | undefined>;
}

export const aPathMappingStore = having(
  ['findByPath', 'findByIdentifier', 'claim'],
  'a store such as sqlPathMappings() from bothways/stores',
);
