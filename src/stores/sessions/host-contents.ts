import { BothwaysError, describe } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import {
  emptyContents,
  type Flash,
  fromFields,
  type SessionContents,
  type SessionEdit,
} from '../../session/contents.js';
import type { HostData, HostSession } from './host-session.js';

/** The key in the host's session that holds the router's own data, such as flash values. */
const METADATA_KEY = 'bothways';
const FORMAT = 1;
/** The fields of `SessionContents` that the metadata holds besides the flash values. */
const FIELDS = ['form', 'csrf', 'previous'] as const;

/**
 * A host's session as `SessionContents`. It keeps no copy, because app code may change the session at any time, and so
 * an edit costs its own size and not the session's.
 */
export class HostContents {
  readonly #host: HostSession;
  readonly #beforeWrite: () => string;
  /** The keys whose values the router has set, as opposed to the app's own code. */
  readonly #ownKeys = new Set<string>();
  #writeCount = 0;

  readonly #values = new MapView<unknown>({
    keys: () => this.#host.keys(),
    get: (key) => (key === METADATA_KEY ? undefined : this.#host.get(key)),
    put: (key, value) => {
      if (key === METADATA_KEY || !this.#host.canHold(key)) throw reservedKeyError(key);
      this.#openForWrite();
      this.#ownKeys.add(key);
      put(this.#host.data, key, value);
    },
  });

  readonly #flash = new MapView<Flash>({
    keys: () => Object.keys(this.#flashFields),
    get: (key) => fromFields({ flash: { [key]: this.#flashFields[key] } }, Date.now())?.flash.get(key),
    put: (key, entry) => put((this.#openForWrite().flash = this.#flashFields), key, entry),
  });

  /** `beforeWrite` runs before each change, and returns the id to record with it. */
  constructor(host: HostSession, beforeWrite: () => string) {
    this.#host = host;
    this.#beforeWrite = beforeWrite;
  }

  get current(): SessionContents {
    const fields = fromFields({ ...this.metadata, flash: undefined }, Date.now()) ?? emptyContents();
    return { ...fields, values: this.#values, flash: this.#flash };
  }

  get metadata(): HostData {
    const metadata = this.#host.data[METADATA_KEY];
    return isRecord(metadata) && metadata.v === FORMAT ? metadata : {};
  }

  get hasValuesOfApp(): boolean {
    return [...this.#values.keys()].some((key) => !this.#ownKeys.has(key));
  }

  /** Returns whether the edit changed anything. */
  apply(edit: SessionEdit): boolean {
    const writeCount = this.#writeCount;
    const before = this.current;
    const after = { ...before };
    edit(after);
    for (const name of FIELDS) if (after[name] !== before[name]) put(this.#openForWrite(), name, after[name]);
    return this.#writeCount !== writeCount;
  }

  setId(id: string): void {
    this.#openForWrite().id = id;
  }

  /** Removes the flash values that have expired. */
  prune(): void {
    const { metadata } = this;
    const { form, flash } = this.current;
    put(metadata, 'form', form);
    put(metadata, 'flash', flash.size > 0 ? Object.fromEntries(flash) : undefined);
  }

  clear(): void {
    for (const key of this.#host.keys()) delete this.#host.data[key];
  }

  get #flashFields(): HostData {
    const { flash } = this.metadata;
    return isRecord(flash) ? flash : {};
  }

  /** Counts a change, and returns the metadata, which it adds to the session if there is none. */
  #openForWrite(): HostData {
    const id = this.#beforeWrite();
    this.#writeCount++;
    return (this.#host.data[METADATA_KEY] = { v: FORMAT, id, ...this.metadata });
  }
}

interface MapSource<Value> {
  /** May include keys that have no value. */
  keys(): string[];
  get(key: string): Value | undefined;
  /** `undefined` removes the key. */
  put(key: string, value: Value | undefined): void;
}

/** A `Map` whose entries are kept elsewhere. */
class MapView<Value> extends Map<string, Value> {
  readonly #source: MapSource<Value>;

  constructor(source: MapSource<Value>) {
    super();
    this.#source = source;
  }

  override get size(): number {
    return this.#copy().size;
  }

  override get(key: string): Value | undefined {
    return this.#source.get(key);
  }

  override has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  override set(key: string, value: Value): this {
    if (this.get(key) !== value) this.#source.put(key, value);
    return this;
  }

  override delete(key: string): boolean {
    const wasPresent = this.has(key);
    if (wasPresent) this.#source.put(key, undefined);
    return wasPresent;
  }

  override clear(): void {
    for (const key of this.keys()) this.delete(key);
  }

  override forEach(visit: (value: Value, key: string, map: Map<string, Value>) => void): void {
    this.#copy().forEach(visit);
  }

  override keys(): MapIterator<string> {
    return this.#copy().keys();
  }

  override values(): MapIterator<Value> {
    return this.#copy().values();
  }

  override entries(): MapIterator<[string, Value]> {
    return this.#copy().entries();
  }

  override [Symbol.iterator](): MapIterator<[string, Value]> {
    return this.entries();
  }

  #copy(): Map<string, Value> {
    const keys = this.#source.keys().filter((key) => this.has(key));
    return new Map(keys.map((key) => [key, this.get(key)!]));
  }
}

/** `undefined` removes the key. `__proto__` is a key like any other. */
function put(record: HostData, key: string, value: unknown): void {
  if (value === undefined) delete record[key];
  else if (key !== '__proto__') record[key] = value;
  else Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true });
}

function reservedKeyError(key: string): BothwaysError {
  const message = `The key ${describe(key)} is reserved in the host's session. Choose another.`;
  return new BothwaysError('E_SESSION_KEY', message);
}
