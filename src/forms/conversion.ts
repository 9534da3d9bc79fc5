import { fieldsFrom, isIndex, ownProperty } from '../common/field-path.js';
import { isPlainObject, isRecord } from '../common/options.js';
import type { JsonSchema } from './json-schema.js';
import { ofType, propertySchema, type Shape, Shapes } from './shapes.js';

type Fields = Record<string, unknown>;

interface DeclaredField {
  readonly shapes: readonly Shape[];
  /** Whether the field takes any text, which then needs no conversion. */
  readonly isText: boolean;
  readonly isRequired: boolean;
}

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const YES = /^(?:on|true|1|yes)$/i;
const NO = /^(?:off|false|0|no)$/i;

/**
 * Coerces form and query strings to the types that a JSON Schema expects. It never rejects input: a value that cannot
 * be coerced is left unchanged, so the schema reports its own error.
 */
export class Converter {
  readonly #schema: JsonSchema;
  readonly #shapes: Shapes;
  readonly #declared = new Map<Shape, Map<string, DeclaredField>>();
  /** For each converted array, the indexes that its items were submitted with. */
  readonly #sentIndexes = new WeakMap<object, readonly string[]>();

  constructor(schema: JsonSchema) {
    this.#schema = schema;
    this.#shapes = new Shapes(schema);
  }

  /** Converts a form. Browsers omit unchecked controls, so a missing required field may become false, null or []. */
  form(fields: Fields): Fields {
    const shape = this.#objectShape(fields, this.#shapes.of(this.#schema));
    return shape ? (this.#completeForm(fields, shape) ?? this.#objectWithImplied(fields, shape)) : fields;
  }

  /** Converts the query string of a request that is not a form. Missing fields stay missing. */
  query(fields: Fields): Fields {
    const shape = this.#objectShape(fields, this.#shapes.of(this.#schema));
    return shape ? fieldsFrom(this.#entries(fields, shape)) : fields;
  }

  /** Maps a path in the converted data back to the submitted path. They differ where sparse arrays were compacted. */
  submittedPath(converted: unknown, path: readonly string[]): string[] {
    let holder = converted;
    return path.map((key) => {
      const sent = Array.isArray(holder) ? this.#sentIndexes.get(holder)?.[Number(key)] : undefined;
      holder = ownProperty(holder, key);
      return sent ?? key;
    });
  }

  #value(value: unknown, shapes: readonly Shape[]): unknown {
    const list = ofType(shapes, 'array');
    if (Array.isArray(value)) {
      if (list) return this.#list(value, list);
      // A record whose keys happen to count up from 0 was parsed as an array.
      const record = shapes.find((shape) => shape.type === 'object' && isRecord(propertySchema(shape, '0')));
      if (record) return this.#objectWithImplied(fieldsFrom(Object.entries(value)), record);
      // A hidden "0" input followed by a checkbox of the same name sends both values. The last one wins.
      const isCheckbox = shapes.every(({ type }) => type === 'boolean' || type === 'null');
      return isCheckbox ? this.#value(value.at(-1), shapes) : value;
    }
    if (isPlainObject(value)) {
      const shape = this.#objectShape(value, shapes);
      if (shape) return this.#objectWithImplied(value, shape);
      if (list && Object.keys(value).every(isIndex)) return this.#list(value, list);
    } else if (typeof value === 'string') {
      const scalar = scalarFrom(value, shapes);
      if (scalar !== undefined) return scalar;
    }
    return list && !ofType(shapes, 'string') && !ofType(shapes, undefined) ? this.#list([value], list) : value;
  }

  /** Converts an array, dropping blanks and gaps. A tuple keeps both, because its positions have meaning. */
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

  /**
   * The fast path for a form whose fields are all declared and filled in, and that lacks no required one. Nothing is
   * then dropped or implied, so a copy can be converted in place. Returns `undefined` for any other form.
   */
  #completeForm(fields: Fields, shape: Shape): Fields | undefined {
    const declared = this.#declaredFields(shape);
    const converted = { ...fields };
    let missing = shape.required?.length ?? 0;
    for (const name in converted) {
      const field = declared.get(name);
      const value = converted[name];
      if (field === undefined || typeof value !== 'string' || value === '') return undefined;
      if (field.isRequired) missing--;
      if (!field.isText) converted[name] = this.#value(value, field.shapes);
    }
    return missing === 0 ? converted : undefined;
  }

  #declaredFields(shape: Shape): ReadonlyMap<string, DeclaredField> {
    let declared = this.#declared.get(shape);
    if (declared !== undefined) return declared;
    this.#declared.set(shape, (declared = new Map()));
    for (const [name, schema] of Object.entries(shape.properties ?? {})) {
      const shapes = this.#shapes.of(schema);
      const isText = shapes.some(({ type, values }) => type === 'string' && values === undefined);
      declared.set(name, { shapes, isText, isRequired: shape.required?.includes(name) === true });
    }
    return declared;
  }

  /** The converted fields, without those that count as absent. */
  #entries(fields: Fields, shape: Shape): [string, unknown][] {
    const entries: [string, unknown][] = [];
    for (const name of Object.keys(fields)) {
      const schema = propertySchema(shape, name);
      const value = schema ? this.#field(fields[name], this.#shapes.of(schema), shape, name) : fields[name];
      if (value !== undefined) entries.push([name, value]);
    }
    return entries;
  }

  /** Returns `undefined` for a field that counts as absent. */
  #field(value: unknown, shapes: readonly Shape[], holder: Shape, name: string): unknown {
    if (!isBlank(value)) return this.#value(value, shapes);
    if (!holder.required?.includes(name)) return undefined;
    if (ofType(shapes, 'null')) return null;
    return value !== '' || ofType(shapes, 'string') ? this.#value(value, shapes) : undefined;
  }

  #objectWithImplied(fields: Fields, shape: Shape, ancestors: readonly Shape[] = []): Fields {
    const entries = this.#entries(fields, shape);
    const converted = fieldsFrom(entries);
    const sentCount = entries.length;
    for (const name of shape.required ?? []) {
      if (Object.hasOwn(converted, name)) continue;
      const value = this.#impliedValue(this.#shapes.of(propertySchema(shape, name)), [...ancestors, shape]);
      if (value !== undefined) entries.push([name, value]);
    }
    return entries.length === sentCount ? converted : fieldsFrom(entries);
  }

  /** The value implied when a browser omits a required field. `ancestors` stops recursive schemas from looping. */
  #impliedValue(shapes: readonly Shape[], ancestors: readonly Shape[]): unknown {
    if (ofType(shapes, 'boolean')) return false;
    if (ofType(shapes, 'null')) return null;
    const [shape, ...others] = shapes;
    if (shape === undefined || others.length > 0 || ancestors.includes(shape)) return undefined;
    if (shape.type === 'array') return [];
    return shape.type === 'object' && shape.properties ? this.#objectWithImplied({}, shape, ancestors) : undefined;
  }

  /**
   * Picks the union member whose const and enum values match the fields, and that declares the most of those fields.
   */
  #objectShape(fields: Fields, shapes: readonly Shape[]): Shape | undefined {
    if (shapes.length < 2) return ofType(shapes, 'object');
    const objects = shapes.filter(({ type }) => type === 'object');
    if (objects.length < 2) return objects[0];
    const score = ({ properties = {} }: Shape) => {
      const given = Object.keys(properties).filter((name) => Object.hasOwn(fields, name));
      return given.some((name) => contradicts(fields[name], this.#shapes.of(properties[name]))) ? -1 : given.length;
    };
    return objects.reduce((best, shape) => (score(shape) > score(best) ? shape : best));
  }
}

function isBlank(value: unknown): boolean {
  return value === '' || (isPlainObject(value) && Object.values(value).every(isBlank));
}

function contradicts(value: unknown, shapes: readonly Shape[]): boolean {
  if (typeof value !== 'string' || value === '') return false;
  const scalar = scalarFrom(value, shapes);
  return shapes.every(({ values }) => values?.includes(scalar) === false);
}

/** Keeps the string if the schema accepts it, or else tries number and boolean. Returns `undefined` if none fits. */
function scalarFrom(text: string, shapes: readonly Shape[]): unknown {
  if (shapes.some(({ type, values }) => type === 'string' && (values?.includes(text) ?? true))) return text;
  return (ofType(shapes, 'number') && numberFrom(text.trim())) ?? (ofType(shapes, 'boolean') && booleanFrom(text));
}

function numberFrom(text: string): number | undefined {
  const number = NUMBER.test(text) ? Number(text) : Number.NaN;
  const isRounded = !Number.isSafeInteger(number) && /^[-+]?\d+$/.test(text);
  return Number.isFinite(number) && !isRounded ? number : undefined;
}

function booleanFrom(text: string): boolean | undefined {
  if (YES.test(text)) return true;
  return NO.test(text) ? false : undefined;
}
