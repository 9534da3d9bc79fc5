import { createHash } from 'node:crypto';
import { BothwaysError } from '../../../common/errors.js';
import { isRecord } from '../../../common/options.js';
import { decode } from '../../../matching/values.js';
import type { MappingScope, PathMappingStore } from '../../../stores/path-mappings/store.js';
import { isIdentity, isUuid, type RouteValues, routeValueText, valueAt } from '../values.js';
import type { CustomPart, PartMatch, PartResolution, PartTraits } from './custom-part.js';
import { NameBounds, type PartContext } from './name-bounds.js';
import type { ObjectPath } from './object-path.js';
import { mayBeOfType, type ObjectType } from './object-type.js';
import { endOfValue, isDecodable, writeValue } from './plain-part.js';

/** After so many objects of one name, a path ends in a hash instead of a number, which takes one try. */
const MAX_NUMBER = 100;

/** A part that stands for an object, by its identifier. The route's binding looks it up, once the guards have passed. */
export class ObjectPart implements CustomPart {
  readonly type: ObjectType;
  protected readonly traits: PartTraits;

  constructor(type: ObjectType, traits: PartTraits) {
    this.type = type;
    this.traits = traits;
  }

  async match(rest: string): Promise<PartMatch | undefined> {
    const length = endOfValue(rest, 0, this.traits.splitString);
    const raw = rest.slice(0, length);
    if (length === 0) return undefined;
    if (!isDecodable(raw)) return { length, isBroken: true };
    return { length, value: { __identity: decode(raw) } };
  }

  async resolve(values: RouteValues): Promise<PartResolution | undefined> {
    const identifier = this.identifierIn(values);
    if (!identifier) return undefined;
    const value = valueAt(values, this.traits.name.split('.'));
    const text = await this.write(identifier, isRecord(value) && !isIdentity(value) ? value : undefined);
    return text === undefined ? undefined : { text, tags: [identifier].filter(isUuid) };
  }

  /** `undefined` unless the value of this part is an object of its type, a reference to one, or an identifier. */
  identifierIn(values: RouteValues): string | undefined {
    const value = valueAt(values, this.traits.name.split('.'));
    if (['string', 'number', 'bigint'].includes(typeof value)) return routeValueText(value);
    if (!isRecord(value) || !mayBeOfType(value, this.type)) return undefined;
    return routeValueText(isIdentity(value) || !this.type.identify ? value : this.type.identify(value as never));
  }

  protected async write(identifier: string, _object: object | undefined): Promise<string | undefined> {
    return writeValue(identifier, this.traits.splitString, false);
  }
}

export interface Naming {
  readonly objectType: string;
  readonly path: ObjectPath;
  readonly store: PathMappingStore;
  readonly surroundings: PartContext;
}

/** A part that stands for an object by a name, which is stored with the first link and never changes. */
export class NamedObjectPart extends ObjectPart {
  readonly #naming: Naming;
  readonly #scope: MappingScope;
  readonly #bounds: NameBounds;

  constructor(type: ObjectType, traits: PartTraits, naming: Naming) {
    super(type, traits);
    this.#naming = naming;
    this.#scope = { objectType: naming.objectType, uriPattern: naming.path.pattern };
    this.#bounds = new NameBounds(naming.path.segments, naming.surroundings);
  }

  override async match(rest: string): Promise<PartMatch | undefined> {
    const { raw, length = 0 } = this.#bounds.read(rest) ?? {};
    if (!raw) return undefined;
    if (!isDecodable(raw)) return { length, isBroken: true };
    if (/%2f/i.test(raw)) return undefined;
    const path = decode(raw);
    const mapping = await this.#naming.store.findByPath(this.#scope, path);
    const isFound = mapping !== undefined && (this.traits.lowerCase || mapping.path === path);
    return isFound ? { length, value: { __identity: mapping.identifier } } : undefined;
  }

  protected override async write(identifier: string, object: object | undefined): Promise<string | undefined> {
    const known = await this.#naming.store.findByIdentifier(this.#scope, identifier);
    const path = known?.path ?? (await this.#claim(identifier, object ?? (await this.type.resolve?.(identifier))));
    if (path === undefined) return undefined;
    return this.#bounds.write(this.traits.lowerCase ? path.toLowerCase() : path);
  }

  async #claim(identifier: string, object: unknown): Promise<string | undefined> {
    if (!isRecord(object)) return undefined;
    const wanted = await this.#naming.path.of(object);
    const numbered = Array.from({ length: MAX_NUMBER }, (_, index) => `${wanted}-${index + 1}`);
    const hashed = `${wanted}-${createHash('sha256').update(identifier).digest('hex').slice(0, 16)}`;
    for (const path of [wanted, ...numbered, hashed].filter(Boolean)) {
      const mapping = await this.#naming.store.claim({ ...this.#scope, path, identifier });
      if (mapping) return mapping.path;
    }
    const message = `Every path for the ${this.#scope.objectType} "${wanted}" is taken. Add a property to its uriPattern.`;
    throw new BothwaysError('E_FLOW_PATH_TAKEN', message);
  }
}
