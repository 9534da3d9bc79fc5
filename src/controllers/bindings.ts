import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isClass } from '../common/class.js';
import { BothwaysError } from '../common/errors.js';
import { isPlainObject, recordOf, rule } from '../common/options.js';
import { HttpError } from '../http/http-error.js';
import { type AnyRequest, type HttpRequest, RAW_PARAMS } from '../http/request.js';
import type { Step } from '../http/step.js';
import type { Params } from '../matching/values.js';

/** Method syntax makes `value` bivariant, so a resolver can declare the narrower type that its pattern guarantees. */
type Lookup<Value> = { resolve(value: Value, request: HttpRequest): unknown };

/**
 * Resolves a route parameter to an object, in the `bind` option. It can be a class with a static `resolve()`, a
 * function, an enum, a list of allowed strings, or a Standard Schema. The response is a 404 if the value is not
 * allowed, or resolves to `undefined`, `null` or `NaN`.
 *
 * @example
 * router.get('/flights/{flight:int}', { bind: { flight: (id: number) => findFlight(id) } }, showFlight);
 */
export type Binding<Value = never> =
  | StandardSchemaV1
  | Lookup<Value>
  | Lookup<Value>['resolve']
  | readonly string[]
  | Readonly<Record<string, string | number>>;

/** The type of the value that a binding resolves to. */
export type Bound<B> = B extends StandardSchemaV1
  ? NonNullable<StandardSchemaV1.InferOutput<B>>
  : B extends { resolve(...args: never[]): infer Found } | ((...args: never[]) => infer Found)
    ? NonNullable<Awaited<Found>>
    : B extends readonly (infer Item)[]
      ? Item
      : B[keyof B & string];

type Resolver = (value: unknown, request: AnyRequest) => unknown;

/** `isClass` is true for these, but as bindings they are conversion functions. */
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

/** Memoizes bindings per request. Each parameter name maps to the objects resolved up to and including it. */
const resolvedByRequest = new WeakMap<AnyRequest, Map<string, Promise<Params>>>();

/** The bindings of one route. */
export class Bindings {
  readonly #resolvers: ReadonlyMap<string, Resolver>;

  /** `names` are the route's parameters, in order. Bindings inherited from a group for other names are ignored. */
  constructor(bind: Readonly<Record<string, unknown>>, names: readonly string[]) {
    const bound = names.filter((name) => Object.hasOwn(bind, name));
    this.#resolvers = new Map(bound.map((name) => [name, resolverOf(bind[name])!]));
  }

  /** Resolves one bound parameter. Rejects with a 404 if the binding finds nothing. */
  async get(request: AnyRequest, name: string): Promise<unknown> {
    if (this.#resolvers.has(name)) return (await this.#resolveUpTo(request, name))[name];
    const message = `The route ${request.route?.pattern} binds no "${name}". Add bind: { ${name}: … } to its options.`;
    throw new BothwaysError('E_UNKNOWN_BINDING', message);
  }

  /** Returns the step that replaces parameters with their bound objects, or `undefined` if there are no bindings. */
  step(): Step | undefined {
    const last = [...this.#resolvers.keys()].at(-1);
    if (last === undefined) return undefined;
    return {
      wrap: (next) => async (request) => {
        const objects = await this.#resolveUpTo(request, last);
        request.params = { ...request.params, ...objects };
        return next(request);
      },
    };
  }

  /** Resolves bindings from left to right, up to and including `lastName`. Each resolver runs once per request. */
  #resolveUpTo(request: AnyRequest, lastName: string): Promise<Params> {
    const known = resolvedByRequest.get(request) ?? new Map<string, Promise<Params>>();
    resolvedByRequest.set(request, known);
    let objects = Promise.resolve<Params>({});
    for (const [name, resolver] of this.#resolvers) {
      objects = known.get(name) ?? objects.then((before) => resolveParam(request, name, resolver, before));
      known.set(name, objects);
      if (name === lastName) break;
    }
    return objects;
  }
}

/** Runs one resolver. During the call, `request.params` includes the objects bound to earlier parameters. */
async function resolveParam(request: AnyRequest, name: string, resolver: Resolver, before: Params): Promise<Params> {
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
