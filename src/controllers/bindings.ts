import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isClass } from '../common/class.js';
import { BothwaysError } from '../common/errors.js';
import { isPlainObject, recordOf, rule } from '../common/options.js';
import { HttpError } from '../http/http-error.js';
import { type AnyRequest, type HttpRequest, RAW_PARAMS } from '../http/request.js';
import type { Step } from '../http/step.js';
import type { Params } from '../matching/values.js';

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

/** For each request, and each name that has been asked for: the objects up to and including that name. */
const lookups = new WeakMap<AnyRequest, Map<string, Promise<Params>>>();

/** The bindings of one route. */
export class Bindings {
  readonly #resolvers: ReadonlyMap<string, Resolver>;

  /** `names` are the route's parameters, in order. A group's binding for any other name does not apply. */
  constructor(bind: Readonly<Record<string, unknown>>, names: readonly string[]) {
    const bound = names.filter((name) => Object.hasOwn(bind, name));
    this.#resolvers = new Map(bound.map((name) => [name, resolverOf(bind[name])!]));
  }

  /** The object for a parameter. Nothing found is a 404. */
  async get(request: AnyRequest, name: string): Promise<unknown> {
    if (this.#resolvers.has(name)) return (await this.#upTo(request, name))[name];
    const message = `The route ${request.route?.pattern} binds no "${name}". Add bind: { ${name}: … } to its options.`;
    throw new BothwaysError('E_UNKNOWN_BINDING', message);
  }

  /** The step that replaces parameters with their objects. A route that binds nothing has none. */
  step(): Step | undefined {
    const last = [...this.#resolvers.keys()].at(-1);
    if (last === undefined) return undefined;
    return {
      wrap: (next) => async (request) => {
        const objects = await this.#upTo(request, last);
        request.params = { ...request.params, ...objects };
        return next(request);
      },
    };
  }

  /** Looks up from left to right, each parameter once for each request. */
  #upTo(request: AnyRequest, wanted: string): Promise<Params> {
    const known = lookups.get(request) ?? new Map<string, Promise<Params>>();
    lookups.set(request, known);
    let objects = Promise.resolve<Params>({});
    for (const [name, resolver] of this.#resolvers) {
      objects = known.get(name) ?? objects.then((before) => lookUp(request, name, resolver, before));
      known.set(name, objects);
      if (name === wanted) break;
    }
    return objects;
  }
}

/** While the resolver runs, `request.params` shows it the objects before its own. */
async function lookUp(request: AnyRequest, name: string, resolver: Resolver, before: Params): Promise<Params> {
  const { params, [RAW_PARAMS]: matched } = request;
  if (matched[name] === undefined) return before;
  request.params = { ...params, ...before };
  try {
    const found = await resolver(matched[name], request);
    if (found !== undefined && found !== null && !Number.isNaN(found)) return { ...before, [name]: found };
    throw new HttpError(404, undefined, { code: 'E_BINDING_NOT_FOUND' });
  } finally {
    request.params = params;
  }
}
