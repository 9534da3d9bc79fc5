import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Html } from '../http/html.js';
import type { HttpResponse } from '../http/response.js';

// These types check a handler's result against the `response` option of its route.

/** What a handler may return. Without a `response` option, that is anything. */
export type ResultFor<Schemas> = [Schemas] extends [never] ? unknown : Answer<Schemas> | PromiseLike<Answer<Schemas>>;

type Answer<Schemas> = Schemas extends StandardSchemaV1
  ? AnswerByStatus<{ [Status in Success]: Schemas }>
  : AnswerByStatus<Schemas>;

type Success = 200 | 201 | 202 | 203 | 206 | 207;

/** A plain value is sent as 200. `~bodies` is where `ok()`, `created()` and `respond()` keep the type of their body. */
type AnswerByStatus<Schemas> =
  | InputAt<Schemas, 200>
  | Html
  | Response
  | (HttpResponse & {
      readonly '~bodies'?: { readonly [status: number]: unknown } & {
        readonly [Status in StatusesOf<Schemas>]?: InputAt<Schemas, Status> | NotJson;
      };
    });

/** Once one kind of success has a schema, no other may be sent as JSON. */
type StatusesOf<Schemas> = keyof Schemas & Success extends never ? keyof Schemas : keyof Schemas | Success;

type InputAt<Schemas, Status> = Status extends keyof Schemas
  ? Schemas[Status] extends StandardSchemaV1
    ? DeepReadonly<StandardSchemaV1.InferInput<Schemas[Status]>>
    : unknown
  : keyof Schemas & Success extends never
    ? UncheckedValue
    : never;

/** Any value but a response. `unknown` would swallow the types of the statuses that do have a schema. */
type UncheckedValue = string | number | boolean | null | (object & { readonly '~bodies'?: never });

type NotJson = Html | HttpResponse | Response | Uint8Array | AsyncIterable<unknown>;

/** A schema only reads its input, and the body of `ok()` is inferred as a constant. */
type DeepReadonly<Value> = Value extends string | number | Date | ((...args: never[]) => unknown)
  ? Value
  : Value extends readonly (infer Item)[]
    ? Item[] extends Value
      ? readonly DeepReadonly<Item>[]
      : { readonly [Index in keyof Value]: DeepReadonly<Value[Index]> }
    : Value extends object
      ? { readonly [Key in keyof Value]: DeepReadonly<Value[Key]> }
      : Value;
