import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isClass } from '../common/class.js';
import { BothwaysError } from '../common/errors.js';
import { isPlainObject, recordOf, rule } from '../common/options.js';
import { HttpError } from '../http/http-error.js';
import type { Step } from '../http/middleware.js';
import { type AnyRequest, type HttpRequest, MATCHED } from '../http/request.js';

/** Method syntax, so that a resolver may declare the narrower type of value that its pattern guarantees. */
type Lookup<Value> = { resolve(value: Value, request: HttpRequest): unknown };

/** Turns a parameter into an object: a class with `static resolve`, a function, an enum, a list, or a schema. */
export type Binding<Value = never> =
  | StandardSchemaV1
  | Lookup<Value>
  | Lookup<Value>['resolve']
  | readonly string[]
  | Readonly<Record<string, string | number>>;

/** What the handler gets for a binding. */
export type Bound<B> = B extends StandardSchemaV1
  ? NonNullable<StandardSchemaV1.InferOutput<B>>
  : B extends { resolve(...args: never[]): infer Found } | ((...args: never[]) => infer Found)
    ? NonNullable<Awaited<Found>>
    : B extends readonly (infer Item)[]
      ? Item
      : B[keyof B & string];

type Resolver = (value: unknown, request: AnyRequest) => unknown;

/** They look like classes, but are meant as functions. */
const CONVERTERS = new Set<unknown>([Number, String]);

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as StandardSchemaV1 | null | undefined)?.['~standard']?.validate === 'function';
}

function resolverOf(binding: unknown): Resolver | undefined {
  if (isSchema(binding)) {
    return async (value) => {
      const result = await binding['~standard'].validate(value);
      return result.issues ? undefined : result.value;
    };
  }
  const lookup = binding as { resolve?: Resolver } | null | undefined;
  if (typeof lookup?.resolve === 'function') return (value, request) => lookup.resolve!(value, request);
  if (typeof binding === 'function')
    return isClass(binding) && !CONVERTERS.has(binding) ? undefined : (binding as Resolver);
  const choices = choicesOf(binding);
  return choices && ((value) => choices.find((choice) => String(choice) === String(value)));
}

/** The values of a list or an enum. */
export function choicesOf(binding: unknown): (string | number)[] | undefined {
  if (!Array.isArray(binding) && !isPlainObject(binding)) return undefined;
  const members = binding as Record<string, unknown>;
  // A numeric enum also maps each number back to its name, and those names are not values.
  const isReverse = (key: string, value: unknown) => typeof value === 'string' && members[value] === Number(key);
  const values = Object.entries(members).flatMap(([key, value]) => (isReverse(key, value) ? [] : [value]));
  return values.every((value) => typeof value === 'string' || typeof value === 'number') ? values : undefined;
}

export const bindingOptions = recordOf(
  rule(
    'a class with a static resolve(), a function, an enum, a list of strings or a Standard Schema',
    (value) => resolverOf(value) !== undefined,
  ),
);

const lookups = new WeakMap<AnyRequest, Map<string, Promise<unknown>>>();

/** The bindings of one route. */
export class Bindings {
  readonly #resolvers: ReadonlyMap<string, Resolver>;

  /** `names` are the route's parameters, in order. A group's binding for any other name does not apply. */
  constructor(bind: Readonly<Record<string, unknown>>, names: readonly string[]) {
    const bound = names.filter((name) => Object.hasOwn(bind, name));
    this.#resolvers = new Map(bound.map((name) => [name, resolverOf(bind[name])!]));
  }

  /** Looks a parameter up, once for each request. Nothing found is a 404. */
  async get(request: AnyRequest, name: string): Promise<unknown> {
    const resolver = this.#resolvers.get(name);
    if (resolver === undefined) {
      const message = `The route ${request.route?.pattern} binds no "${name}". Add bind: { ${name}: … } to its options.`;
      throw new BothwaysError('E_UNKNOWN_BINDING', message);
    }
    const value = request[MATCHED][name];
    if (value === undefined) return undefined;

    const known = lookups.get(request) ?? new Map<string, Promise<unknown>>();
    lookups.set(request, known);
    if (!known.has(name))
      known.set(
        name,
        Promise.resolve().then(() => resolver(value, request)),
      );
    const found = await known.get(name);
    if (found === undefined || found === null || Number.isNaN(found))
      throw new HttpError(404, undefined, { code: 'E_BINDING_NOT_FOUND' });
    return found;
  }

  /** Replaces the parameters from left to right, so that each lookup can see the objects before it. */
  around(inner: Step): Step {
    if (this.#resolvers.size === 0) return inner;
    return async (request) => {
      request.params = { ...request.params };
      for (const name of this.#resolvers.keys()) {
        const found = await this.get(request, name);
        if (found !== undefined) request.params[name] = found;
      }
      return inner(request);
    };
  }
}
