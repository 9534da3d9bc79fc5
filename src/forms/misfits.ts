import { isPlainObject } from '../common/options.js';
import { maxItems, tooManyItems } from '../http/body/errors.js';
import type { JsonSchema } from './json-schema.js';
import { ofType, propertySchema, type Shape, Shapes } from './shapes.js';

/** A string this long takes eight bytes as an item of a list, so the body limit already bounds how many there are. */
const LONG_STRING = 5;

/**
 * Schema libraries report every fault that they find, at hundreds of bytes each, and the three bytes `{},` make one
 * fault for each required field. This estimates the faults from the JSON Schema, so that input with too many is refused
 * before the library runs out of memory. Values that fit are not counted, however many there are.
 */
export class Misfits {
  readonly #schema: JsonSchema;
  readonly #shapes: Shapes;

  constructor(schema: JsonSchema) {
    this.#schema = schema;
    this.#shapes = new Shapes(schema);
  }

  /** Throws a 413 if there are more than a body of `bodyLimit` bytes may have. */
  check(input: unknown, bodyLimit: number): void {
    const max = maxItems(bodyLimit);
    if (this.#count(input, this.#schema) > max) throw tooManyItems('values that are missing or do not fit', max);
  }

  #count(value: unknown, schema: unknown): number {
    const shapes = this.#shapes.of(schema);
    if (ofType(shapes, undefined)) return 0;
    // A union reports a fault for each of its members.
    if (Array.isArray(value)) {
      const list = ofType(shapes, 'array');
      if (list === undefined) return shapes.length;
      return value.reduce<number>((sum, item, at) => sum + this.#count(item, list.prefixItems?.[at] ?? list.items), 0);
    }
    if (!isPlainObject(value)) return shapes.some((shape) => fits(value, shape)) ? 0 : shapes.length;
    let best: Shape | undefined;
    let fewest = Infinity;
    let total = 0;
    for (const shape of shapes) {
      const missing = shape.type === 'object' ? countMissing(value, shape) : 1;
      total += missing;
      if (shape.type === 'object' && missing < fewest) [best, fewest] = [shape, missing];
    }
    let count = fewest === 0 ? 0 : total;
    if (best) for (const name in value) count += this.#count(value[name], propertySchema(best, name));
    return count;
  }
}

function countMissing(fields: Record<string, unknown>, { required = [] }: Shape): number {
  return required.reduce((count, name) => count + Number(fields[name] === undefined), 0);
}

function fits(value: unknown, { type, values, source = {} }: Shape): boolean {
  if (values) return values.includes(value);
  if (type !== (value === null ? 'null' : typeof value)) return false;
  const { minLength = 0, minimum, maximum, exclusiveMinimum, exclusiveMaximum } = source as Record<string, number>;
  if (typeof value === 'string') {
    // Running the schema's patterns here would double their cost, so a short string is assumed to fail them.
    return value.length >= LONG_STRING || (value.length >= minLength && !source.pattern && !source.format);
  }
  if (typeof value !== 'number') return true;
  if (source.type === 'integer' && !Number.isInteger(value)) return false;
  return !(value < minimum! || value > maximum! || value <= exclusiveMinimum! || value >= exclusiveMaximum!);
}
