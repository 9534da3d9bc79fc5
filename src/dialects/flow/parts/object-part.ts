import { createHash } from 'node:crypto';
import { BothwaysError } from '../../../common/errors.js';
import { isRecord } from '../../../common/options.js';
import { decode } from '../../../matching/values.js';
import type { MappingScope, PathMappingStore } from '../../../stores/path-mappings/store.js';
import { isIdentity, isUuid, type RouteValues, routeValueText, valueAt } from '../values.js';
import type { CustomPart, PartConfig, PartMatch, PartResolution } from './custom-part.js';
import type { ObjectPath } from './object-path.js';
import { ObjectPathBounds, type PartSurroundings } from './object-path-bounds.js';
import { mayBeOfType, type ObjectType } from './object-type.js';
import { endOfValue, isDecodable, writeValue } from './plain-part.js';

/** The highest numeric suffix for colliding paths. Beyond it, a hash suffix finds a free path in one attempt. */
const MAX_NUMERIC_SUFFIX = 100;

/** A part that represents an object by its identifier. The route's binding loads the object after guards pass. */
export class ObjectPart implements CustomPart {
  readonly type: ObjectType;
  protected readonly config: PartConfig;

  constructor(type: ObjectType, config: PartConfig) {
    this.type = type;
    this.config = config;
  }

  async match(rest: string): Promise<PartMatch | undefined> {
    const length = endOfValue(rest, 0, this.config.splitString);
    const raw = rest.slice(0, length);
    if (length === 0) return undefined;
    if (!isDecodable(raw)) return { length, isMalformed: true };
    return { length, value: { __identity: decode(raw) } };
  }

  async resolve(values: RouteValues): Promise<PartResolution | undefined> {
    const identifier = this.identifierIn(values);
    if (!identifier) return undefined;
    const value = valueAt(values, this.config.name.split('.'));
    const text = await this.write(identifier, isRecord(value) && !isIdentity(value) ? value : undefined);
    return text === undefined ? undefined : { text, tags: [identifier].filter(isUuid) };
  }

  /**
   * Returns the identifier for this part's value, which can be an object of the part's type, an `{ __identity }`
   * reference or an identifier. Returns `undefined` for anything else.
   */
  identifierIn(values: RouteValues): string | undefined {
    const value = valueAt(values, this.config.name.split('.'));
    if (['string', 'number', 'bigint'].includes(typeof value)) return routeValueText(value);
    if (!isRecord(value) || !mayBeOfType(value, this.type)) return undefined;
    return routeValueText(isIdentity(value) || !this.type.identify ? value : this.type.identify(value as never));
  }

  protected async write(identifier: string, _object: object | undefined): Promise<string | undefined> {
    return writeValue(identifier, this.config.splitString, false);
  }
}

export interface MappingOptions {
  readonly objectType: string;
  readonly path: ObjectPath;
  readonly store: PathMappingStore;
  readonly surroundings: PartSurroundings;
}

/** A part that represents an object by a readable path. The first link stores the mapping, which never changes. */
export class MappedObjectPart extends ObjectPart {
  readonly #options: MappingOptions;
  readonly #scope: MappingScope;
  readonly #bounds: ObjectPathBounds;

  constructor(type: ObjectType, config: PartConfig, options: MappingOptions) {
    super(type, config);
    this.#options = options;
    this.#scope = { objectType: options.objectType, uriPattern: options.path.pattern };
    this.#bounds = new ObjectPathBounds(options.path.segments, options.surroundings);
  }

  override async match(rest: string): Promise<PartMatch | undefined> {
    const { raw, length = 0 } = this.#bounds.read(rest) ?? {};
    if (!raw) return undefined;
    if (!isDecodable(raw)) return { length, isMalformed: true };
    if (/%2f/i.test(raw)) return undefined;
    const path = decode(raw);
    const mapping = await this.#options.store.findByPath(this.#scope, path);
    const isFound = mapping !== undefined && (this.config.lowerCase || mapping.path === path);
    return isFound ? { length, value: { __identity: mapping.identifier } } : undefined;
  }

  protected override async write(identifier: string, object: object | undefined): Promise<string | undefined> {
    const known = await this.#options.store.findByIdentifier(this.#scope, identifier);
    const path = known?.path ?? (await this.#claim(identifier, object ?? (await this.type.resolve?.(identifier))));
    if (path === undefined) return undefined;
    return this.#bounds.write(this.config.lowerCase ? path.toLowerCase() : path);
  }

  async #claim(identifier: string, object: unknown): Promise<string | undefined> {
    if (!isRecord(object)) return undefined;
    const wanted = await this.#options.path.of(object);
    const numbered = Array.from({ length: MAX_NUMERIC_SUFFIX }, (_, index) => `${wanted}-${index + 1}`);
    const hashed = `${wanted}-${createHash('sha256').update(identifier).digest('hex').slice(0, 16)}`;
    for (const path of [wanted, ...numbered, hashed].filter(Boolean)) {
      const mapping = await this.#options.store.claim({ ...this.#scope, path, identifier });
      if (mapping) return mapping.path;
    }
    const message =
      `Every path for the ${this.#scope.objectType} "${wanted}" is taken. ` + 'Add a property to its uriPattern.';
    throw new BothwaysError('E_FLOW_PATH_TAKEN', message);
  }
}
