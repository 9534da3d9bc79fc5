import { fieldsFrom, isIndex, memberOf } from '../common/field-path.js';
import { isPlainObject, isRecord } from '../common/options.js';
import type { JsonSchema } from './json-schema.js';
import { type Shape, Shapes } from './shapes.js';

type Fields = Record<string, unknown>;

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const YES = /^(?:on|true|1|yes)$/i;
const NO = /^(?:off|false|0|no)$/i;

/**
 * Turns the text of forms and queries into what a JSON Schema asks for. It never refuses: what does not fit stays as it
 * was sent, for the schema to object to in its own words.
 */
export class Converter {
  readonly #schema: JsonSchema;
  readonly #shapes: Shapes;
  /** For each list that it has made, the indexes that the items were sent with. */
  readonly #sentIndexes = new WeakMap<object, readonly string[]>();

  constructor(schema: JsonSchema) {
    this.#schema = schema;
    this.#shapes = new Shapes(schema);
  }

  /** A whole form, which says "no" and "none" by leaving a field out. */
  form(fields: Fields): Fields {
    const shape = this.#objectShape(fields, this.#shapes.of(this.#schema));
    return shape ? this.#completed(fields, shape) : fields;
  }

  /** The query beside a body that is no form, where a missing field is just missing. */
  query(fields: Fields): Fields {
    const shape = this.#objectShape(fields, this.#shapes.of(this.#schema));
    return shape ? this.#object(fields, shape) : fields;
  }

  /** The name in the form of what lies at a path in its converted fields, where the gaps in lists are closed. */
  pathAsSent(converted: unknown, path: readonly string[]): string[] {
    let holder = converted;
    return path.map((key) => {
      const sent = Array.isArray(holder) ? this.#sentIndexes.get(holder)?.[Number(key)] : undefined;
      holder = memberOf(holder, key);
      return sent ?? key;
    });
  }

  #value(value: unknown, shapes: readonly Shape[]): unknown {
    const list = ofType(shapes, 'array');
    if (Array.isArray(value)) {
      if (list) return this.#list(value, list);
      // Ids that happen to run from 0.
      const record = shapes.find((shape) => shape.type === 'object' && isRecord(schemaOf(shape, '0')));
      if (record) return this.#completed(fieldsFrom(Object.entries(value)), record);
      // A hidden "0" before a checkbox of the same name.
      const isCheckbox = shapes.every(({ type }) => type === 'boolean' || type === 'null');
      return isCheckbox ? this.#value(value.at(-1), shapes) : value;
    }
    if (isPlainObject(value)) {
      const shape = this.#objectShape(value, shapes);
      if (shape) return this.#completed(value, shape);
      if (list && Object.keys(value).every(isIndex)) return this.#list(value, list);
    } else if (typeof value === 'string') {
      const scalar = scalarFrom(value, shapes);
      if (scalar !== undefined) return scalar;
    }
    return list && !ofType(shapes, 'string') && !ofType(shapes, undefined) ? this.#list([value], list) : value;
  }

  /** In a tuple each position has its meaning, so there neither blanks nor gaps are closed. */
  #list(values: readonly unknown[] | Fields, { prefixItems = [], items }: Shape): unknown[] {
    const sent = new Map<string, unknown>(prefixItems.map((_, at) => [String(at), undefined]));
    for (const [index, value] of Object.entries(values).sort(([a], [b]) => Number(a) - Number(b))) {
      if (value !== '' || prefixItems.length > 0) sent.set(index, value);
    }
    const given = [...sent.values()];
    given.length = given.findLastIndex((value) => value !== undefined) + 1;
    const list = given.map((value, at) =>
      value === undefined ? value : this.#value(value, this.#shapes.of(prefixItems[at] ?? items)),
    );
    this.#sentIndexes.set(list, [...sent.keys()]);
    return list;
  }

  #object(fields: Fields, shape: Shape): Fields {
    const entries = Object.entries(fields).map(([name, value]) => {
      const schema = schemaOf(shape, name);
      return [
        name,
        schema ? this.#field(value, this.#shapes.of(schema), shape.required?.includes(name)) : value,
      ] as const;
    });
    return fieldsFrom(entries.filter(([, value]) => value !== undefined));
  }

  /** Gives `undefined` for a field that counts as absent. */
  #field(value: unknown, shapes: readonly Shape[], isRequired = false): unknown {
    if (!isBlank(value)) return this.#value(value, shapes);
    if (!isRequired) return undefined;
    if (ofType(shapes, 'null')) return null;
    return value !== '' || ofType(shapes, 'string') ? this.#value(value, shapes) : undefined;
  }

  #completed(fields: Fields, shape: Shape, around: readonly Shape[] = []): Fields {
    const converted = this.#object(fields, shape);
    const missing = (shape.required ?? [])
      .filter((name) => !Object.hasOwn(converted, name))
      .map((name) => [name, this.#missing(this.#shapes.of(schemaOf(shape, name)), [...around, shape])] as const);
    return fieldsFrom([...Object.entries(converted), ...missing.filter(([, value]) => value !== undefined)]);
  }

  /** What a browser means by not sending a required field. */
  #missing(shapes: readonly Shape[], around: readonly Shape[]): unknown {
    if (ofType(shapes, 'boolean')) return false;
    if (ofType(shapes, 'null')) return null;
    const [shape, ...others] = shapes;
    if (shape === undefined || others.length > 0 || around.includes(shape)) return undefined;
    if (shape.type === 'array') return [];
    return shape.type === 'object' && shape.properties ? this.#completed({}, shape, around) : undefined;
  }

  /** Of a union: the member whose fixed values the fields have, and that names the most of them. */
  #objectShape(fields: Fields, shapes: readonly Shape[]): Shape | undefined {
    const objects = shapes.filter(({ type }) => type === 'object');
    if (objects.length < 2) return objects[0];
    const fit = ({ properties = {} }: Shape) => {
      const given = Object.keys(properties).filter((name) => Object.hasOwn(fields, name));
      return given.some((name) => contradicts(fields[name], this.#shapes.of(properties[name]))) ? -1 : given.length;
    };
    return objects.reduce((best, shape) => (fit(shape) > fit(best) ? shape : best));
  }
}

function ofType(shapes: readonly Shape[], type: string | undefined): Shape | undefined {
  return shapes.find((shape) => shape.type === type);
}

function schemaOf({ properties = {}, others }: Shape, name: string): unknown {
  return Object.hasOwn(properties, name) ? properties[name] : others;
}

function isBlank(value: unknown): boolean {
  return value === '' || (isPlainObject(value) && Object.values(value).every(isBlank));
}

function contradicts(value: unknown, shapes: readonly Shape[]): boolean {
  if (typeof value !== 'string' || value === '') return false;
  const scalar = scalarFrom(value, shapes);
  return shapes.every(({ values }) => values?.includes(scalar) === false);
}

/** Text stays text wherever the schema takes it as such. `undefined` if it fits nothing. */
function scalarFrom(text: string, shapes: readonly Shape[]): unknown {
  if (shapes.some(({ type, values }) => type === 'string' && (values?.includes(text) ?? true))) return text;
  return (ofType(shapes, 'number') && numberFrom(text.trim())) ?? (ofType(shapes, 'boolean') && booleanFrom(text));
}

function numberFrom(text: string): number | undefined {
  const number = NUMBER.test(text) ? Number(text) : Number.NaN;
  const isRounded = /^[-+]?\d+$/.test(text) && !Number.isSafeInteger(number);
  return Number.isFinite(number) && !isRounded ? number : undefined;
}

function booleanFrom(text: string): boolean | undefined {
  if (YES.test(text)) return true;
  return NO.test(text) ? false : undefined;
}
