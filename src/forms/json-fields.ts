import { kindOfType } from '../http/body/body-kind.js';
import { checkJson } from '../http/body/json.js';
import { isUploadedFile } from '../http/body/uploaded-file.js';
import type { Limits } from '../http/limits.js';
import type { JsonSchema } from './json-schema.js';
import { ofType, type Shape, Shapes } from './shapes.js';

type Fields = Record<string, unknown>;

const STARTS_AS_JSON = /^\s*[[{]/;

/**
 * Reads the fields of a form that hold an object or a list as JSON text, which is how OpenAPI says to send them. Only
 * the schema can tell such a field from one whose text happens to be JSON.
 */
export class JsonFields {
  /** For each field that takes an object or a list but no text, whether it takes only a list. */
  readonly #isList = new Map<string, boolean>();

  constructor(schema: JsonSchema) {
    const shapes = new Shapes(schema);
    const members = shapes.of(schema).map(({ properties = {} }) => properties);
    for (const name of new Set(members.flatMap(Object.keys))) {
      const field = members.flatMap((member) => (Object.hasOwn(member, name) ? shapes.of(member[name]) : []));
      const lists = field.filter(({ type }) => type === 'array');
      // A lone value is also read as a list of one.
      const items = lists.flatMap((list) => shapes.of(list.prefixItems?.[0] ?? list.items));
      const takesObject = field.some(isDescribedObject);
      if ((takesObject || lists.length > 0) && !takesText(field) && !takesText(items)) {
        this.#isList.set(name, !takesObject);
      }
    }
  }

  /** Returns the values of those fields that were sent as JSON, or `undefined` if there are none. */
  read(fields: Fields, limits: Limits): Promise<Fields | undefined> | undefined {
    let found: [name: string, parts: unknown[]][] | undefined;
    for (const name of this.#isList.keys()) {
      const parts = Object.hasOwn(fields, name) ? [fields[name]].flat() : [];
      if (parts.length > 0 && parts.every(mayBeJson)) (found ??= []).push([name, parts]);
    }
    return found && this.#parse(found, limits);
  }

  /** A field that does not parse is left out, so that the schema judges it as it was sent. */
  async #parse(found: readonly [string, unknown[]][], limits: Limits): Promise<Fields | undefined> {
    const entries: [string, unknown][] = [];
    let fileBytes = 0;
    for (const [name, parts] of found) {
      for (const part of parts) if (isUploadedFile(part)) fileBytes += part.size;
      if (fileBytes > limits.body && parts.some(isUploadedFile)) continue;
      const texts = await Promise.all(parts.map(async (part) => (isUploadedFile(part) ? part.text() : String(part))));
      const values = texts.map(parseOrUndefined);
      if (values.includes(undefined)) continue;
      // A list comes whole in one part, or with each item in a part of its own.
      const isWhole = values.length === 1 && (Array.isArray(values[0]) || !this.#isList.get(name));
      entries.push([name, isWhole ? values[0] : values]);
    }
    if (entries.length === 0) return undefined;
    const parsed = Object.fromEntries(entries);
    checkJson(parsed, limits);
    return parsed;
  }
}

/** A bare `{ type: 'object' }` is what some libraries write for an instance of a class, such as a file. */
function isDescribedObject({ type, properties, others }: Shape): boolean {
  return type === 'object' && (properties !== undefined || others !== undefined);
}

function takesText(shapes: readonly Shape[]): boolean {
  return Boolean(ofType(shapes, 'string') ?? ofType(shapes, undefined));
}

/** A browser can only give a part a type by sending it as a file, and koa-body takes any part with a type for one. */
function mayBeJson(part: unknown): boolean {
  return typeof part === 'string'
    ? STARTS_AS_JSON.test(part)
    : isUploadedFile(part) && kindOfType(part.type) === 'json';
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
