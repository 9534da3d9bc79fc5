import { createHash } from 'node:crypto';
import { BothwaysError } from '../../../common/errors.js';
import { isRecord } from '../../../common/options.js';
import { decode } from '../../../matching/values.js';
import type { MappingScope, PathMappingStore } from '../../../path-mappings/store.js';
import { isIdentity, isUuid, type RouteValues, spell, valueAt } from '../values.js';
import type { CustomPart, PartMatch, PartResolution, PartTraits } from './custom-part.js';
import type { ObjectPath } from './object-path.js';
import { mayBeOfType, type ObjectType } from './object-type.js';
import { endOfValue, isDecodable, writeValue } from './plain-part.js';

/** After so many objects of one name, a path ends in a hash instead of a number, which takes one try. */
const MAX_NUMBER = 100;
/** A name may hold the text that follows its part, so several ends are tried. This bounds the lookups of a request. */
const MAX_ENDS = 8;

/** A part that stands for an object, by its identifier. */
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
    const identifier = decode(raw);
    if (this.type.resolve && !isRecord(await this.type.resolve(identifier))) return undefined;
    return { length, value: { __identity: identifier } };
  }

  async resolve(values: RouteValues): Promise<PartResolution | undefined> {
    const identifier = this.identifierIn(values);
    if (!identifier) return undefined;
    const value = valueAt(values, this.traits.name.split('.')) as object;
    const text = await this.write(identifier, isIdentity(value) ? undefined : value);
    return text === undefined ? undefined : { text, tags: [identifier].filter(isUuid) };
  }

  /** `undefined` unless the value of this part is an object of its type, or refers to one. */
  identifierIn(values: RouteValues): string | undefined {
    const value = valueAt(values, this.traits.name.split('.'));
    if (!isRecord(value) || !mayBeOfType(value, this.type)) return undefined;
    return spell(isIdentity(value) || !this.type.identify ? value : this.type.identify(value as never));
  }

  protected async write(identifier: string, _object: object | undefined): Promise<string | undefined> {
    return writeValue(identifier, this.traits.splitString, false);
  }
}

export interface Naming {
  readonly objectType: string;
  readonly path: ObjectPath;
  readonly store: PathMappingStore;
  /** Whether the path may end with this part. */
  readonly mayBeLast: boolean;
}

/** A part that stands for an object by a name, which is stored with the first link and never changes. */
export class NamedObjectPart extends ObjectPart {
  readonly #naming: Naming;
  readonly #scope: MappingScope;

  constructor(type: ObjectType, traits: PartTraits, naming: Naming) {
    super(type, traits);
    this.#naming = naming;
    this.#scope = { objectType: naming.objectType, uriPattern: naming.path.pattern };
  }

  override async match(rest: string): Promise<PartMatch | undefined> {
    let broken: PartMatch | undefined;
    for (const length of this.#endsIn(rest)) {
      const raw = rest.slice(0, length);
      if (!isDecodable(raw)) {
        broken ??= { length, isBroken: true };
      } else if (!/%2f/i.test(raw)) {
        const path = decode(raw);
        const mapping = await this.#naming.store.findByPath(this.#scope, path);
        const isFound = mapping !== undefined && (this.traits.lowerCase || mapping.path === path);
        if (isFound) return { length, value: { __identity: mapping.identifier } };
      }
    }
    return broken;
  }

  protected override async write(identifier: string, object: object | undefined): Promise<string | undefined> {
    const known = await this.#naming.store.findByIdentifier(this.#scope, identifier);
    const path = known?.path ?? (await this.#claim(identifier, object ?? (await this.type.resolve?.(identifier))));
    if (path === undefined) return undefined;
    return (this.traits.lowerCase ? path.toLowerCase() : path).split('/').map(encodeURIComponent).join('/');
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

  /** Where the name could end, the farthest first. */
  #endsIn(rest: string): number[] {
    const { splitString } = this.traits;
    const reach = rest.split('/', this.#naming.path.segments).join('/').length;
    const ends = this.#naming.mayBeLast && reach === rest.length && reach > 0 ? [reach] : [];
    if (splitString === '') return ends;
    let end = rest.lastIndexOf(splitString, reach);
    for (; end > 0 && ends.length < MAX_ENDS; end = rest.lastIndexOf(splitString, end - 1)) ends.push(end);
    return ends;
  }
}
