import { Readable } from 'node:stream';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen } from '../common/awaitable.js';
import { HttpError } from '../http/http-error.js';
import { JSON_TYPE, mediaTypeOf } from '../http/media-types.js';
import { EXCHANGE, type HttpRequest, type ResponseCheck } from '../http/request.js';
import { EXTRAS, type HttpResponse } from '../http/response.js';
import type { Step } from '../http/step.js';
import { jsonSchemaOf } from './json-schema.js';
import { Shapes } from './shapes.js';

/** The `response` option: one Standard Schema for all successful JSON answers, or a schema for each status. */
export type ResponseSchemas = StandardSchemaV1 | { readonly [status: number]: StandardSchemaV1 };

const MAX_REPORTED_ISSUES = 5;

/** Replaces the JSON answers of one route's handler with the output of their schemas. */
export class ResponseFilter implements ResponseCheck {
  /** The schema for all successes, if the option is a single one. */
  readonly #forSuccess: StandardSchemaV1 | undefined;
  readonly #byStatus: { readonly [status: number]: StandardSchemaV1 };
  readonly #coversSuccess: boolean;
  /** The requests whose controller has seen to the check. A schema's output may not be valid as its input. */
  readonly #done = new WeakSet<HttpRequest>();

  constructor(schemas: ResponseSchemas) {
    this.#forSuccess = '~standard' in schemas ? schemas : undefined;
    this.#byStatus = '~standard' in schemas ? {} : schemas;
    this.#coversSuccess = this.#forSuccess !== undefined || Object.keys(schemas).some((status) => Number(status) < 300);
  }

  readonly step: Step = {
    wrap: (next) => (request) =>
      andThen(next(request), (response) => (this.#done.has(request) ? response : this.#filter(response, request))),
  };

  apply(response: HttpResponse, request: HttpRequest): Awaitable<HttpResponse> {
    this.skip(request);
    return this.#filter(response, request);
  }

  skip(request: HttpRequest): void {
    this.#done.add(request);
  }

  #filter(response: HttpResponse, request: HttpRequest): Awaitable<HttpResponse> {
    const { status, headers, body } = response;
    const schema = this.#byStatus[status] ?? (status < 300 ? this.#forSuccess : undefined);
    if (schema === undefined && (status >= 300 || !this.#coversSuccess)) return response;
    if (status === 204 || status === 205) return response;

    const type = headers['content-type'];
    if (typeof body === 'string' && type === undefined)
      return schema ? this.#filterText(schema, response, request) : response;
    const isValue = body !== undefined && !isSerialized(body);
    if (!isValue && !/[/+]json$/.test(mediaTypeOf(type?.toString()))) return response;
    if (body === undefined && !response[EXTRAS]?.isStartedByHost) return response;
    if (schema === undefined) {
      throw mismatch(request, `answered ${status} with JSON, but "response" has no schema for ${status}. Add one.`);
    }
    if (body === undefined) {
      response.body = request[EXCHANGE].heldBody();
      // Express writes no body for a HEAD request.
      if (request.method === 'HEAD' && (response.body as Buffer | undefined)?.length === 0)
        return withBody(response, undefined);
    }
    return andThen(isValue ? body : parseBody(response, request), (value) =>
      andThen(schema['~standard'].validate(value), (result) => withOutput(response, result, request)),
    );
  }

  /**
   * A returned string is normally sent as text. It is a JSON answer if the schema describes strings, or if it holds a
   * serialized object or array, as one from a cache or an upstream server does.
   */
  #filterText(schema: StandardSchemaV1, response: HttpResponse, request: HttpRequest): Awaitable<HttpResponse> {
    return andThen(schema['~standard'].validate(response.body), (result) => {
      if (!result.issues || describesStrings(schema)) return withOutput(response, result, request);
      if (!holdsJson(response.body as string)) return response;
      response.headers['content-type'] = JSON_TYPE;
      return this.#filter(response, request);
    });
  }
}

function isSerialized(body: unknown): body is string | Buffer | Readable {
  return typeof body === 'string' || Buffer.isBuffer(body) || body instanceof Readable;
}

/** Reads JSON that the handler has serialized already, such as the body of a fetch Response. */
async function parseBody(response: HttpResponse, request: HttpRequest): Promise<unknown> {
  const { body } = response;
  if (body === undefined)
    throw mismatch(
      request,
      'streams JSON to res, where its schema cannot check it. Return the value, or use res.json().',
    );
  const text =
    body instanceof Readable
      ? await (await import('node:stream/consumers')).text(body)
      : (body as string | Buffer).toString();
  try {
    return JSON.parse(text);
  } catch {
    // The parser's message quotes the text.
    throw mismatch(request, 'answered with a JSON Content-Type, but with a body that is not JSON.');
  }
}

function holdsJson(text: string): boolean {
  if (!/^\s*[[{]/.test(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function describesStrings(schema: StandardSchemaV1): boolean {
  const root = jsonSchemaOf(schema) ?? {};
  return new Shapes(root).of(root).some(({ type }) => type === 'string');
}

function withOutput(
  response: HttpResponse,
  result: StandardSchemaV1.Result<unknown>,
  request: HttpRequest,
): HttpResponse {
  if (result.issues) {
    const issues = result.issues.slice(0, MAX_REPORTED_ISSUES);
    const fields = [...new Set(issues.map(fieldNameOf))].join(', ');
    // Schema libraries quote values in their messages, and an `onError` handler may show an error's own message.
    const cause = new Error(issues.map((issue) => `${fieldNameOf(issue)}: ${issue.message}`).join('\n'));
    throw mismatch(request, `answered ${response.status} with JSON that its schema refuses at: ${fields}.`, { cause });
  }
  if (typeof result.value !== 'string') return withBody(response, result.value);
  response.headers['content-type'] ??= JSON_TYPE;
  return withBody(response, JSON.stringify(result.value));
}

function withBody(response: HttpResponse, body: unknown): HttpResponse {
  delete response.headers['content-length'];
  // Express computes an ETag from the bytes that are being replaced. One that the app has set stands for its resource.
  if (response[EXTRAS]?.isStartedByHost) delete response.headers.etag;
  response.body = body;
  return response;
}

function fieldNameOf({ path = [] }: StandardSchemaV1.Issue): string {
  return path.map((segment) => String(typeof segment === 'object' ? segment.key : segment)).join('.') || '(the body)';
}

/** An HttpError, because Express shows the message and stack of any other error to the client outside production. */
function mismatch({ route }: HttpRequest, problem: string, options?: ErrorOptions): HttpError {
  const message = `The handler of ${route.pattern} (${route.source}) ${problem}`;
  return new HttpError(500, message, { code: 'E_RESPONSE_MISMATCH', ...options });
}
