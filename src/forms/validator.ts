import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen } from '../common/awaitable.js';
import { isPlainObject } from '../common/options.js';
import { isForm } from '../http/body/body-kind.js';
import { readForm } from '../http/body/request-body.js';
import { isHttpError } from '../http/http-error.js';
import { SAFE_METHODS } from '../http/methods.js';
import { CONTEXT, EXCHANGE, type HttpRequest, type InputRules } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import type { Responder } from '../http/step.js';
import { Converter } from './conversion.js';
import { errorsOf } from './field-errors.js';
import { JsonFields } from './json-fields.js';
import { jsonSchemaOf } from './json-schema.js';
import { Misfits } from './misfits.js';
import { refuse } from './refusal.js';
import { Secrets } from './secrets.js';
import { isEmpty, mergeFields, withoutReserved } from './submitted-input.js';

export interface ValidationRules extends InputRules {
  readonly schema: StandardSchemaV1;
}

type Fields = Record<string, unknown>;

/** The schema's result for one reading of the input. */
interface Verdict {
  readonly result: StandardSchemaV1.Result<unknown>;
  /** The input as the client sent it, and as the schema saw it. */
  readonly sent: unknown;
  readonly converted: unknown;
}

/** A body up to this size cannot have enough faults to matter, so they are not estimated first. */
const SMALL_BODY = 4096;

/** Checks the input of one route. */
export class Validator {
  readonly #rules: ValidationRules;
  readonly #converter: Converter;
  readonly #jsonFields: JsonFields;
  readonly #misfits: Misfits;
  readonly #secrets: Secrets;

  constructor(rules: ValidationRules) {
    const schema = jsonSchemaOf(rules.schema) ?? {};
    this.#rules = rules;
    this.#converter = new Converter(schema);
    this.#jsonFields = new JsonFields(schema);
    this.#misfits = new Misfits(schema);
    this.#secrets = Secrets.of(rules.sensitive);
  }

  /** Sets `request.data` and calls `next`. Invalid input sends a browser's form back, and otherwise throws. */
  run(request: HttpRequest, next: Responder): Promise<HttpResponse> {
    return readForm(request[EXCHANGE], request[CONTEXT]).then((body) =>
      andThen(this.#judgeInput(request, body), ({ result, sent, converted }) => {
        if (result.issues) return this.#refuse(request, result.issues, sent, converted);
        request.data = result.value;
        return next(request);
      }),
    );
  }

  #judgeInput(request: HttpRequest, body: unknown): Awaitable<Verdict> {
    if (body !== undefined && !isPlainObject(body)) return this.#judge(request, body, body);
    const { signed } = this.#rules;
    const query = withoutReserved(request.query, signed);
    const fields = withoutReserved(body ?? {}, signed);
    const sent = mergeFields(query, fields, signed);
    if (isForm(request[EXCHANGE]) || (body === undefined && SAFE_METHODS.has(request.method))) {
      const json = this.#jsonFields.read(sent, request[CONTEXT].limits);
      if (json === undefined) return this.#judge(request, sent, this.#converter.form(sent));
      return json.then((parsed) => this.#judgeWithJson(request, sent, parsed));
    }
    if (isEmpty(query)) return this.#judge(request, sent, sent);
    return this.#judge(request, sent, mergeFields(this.#converter.query(query), fields, signed, query));
  }

  /**
   * JSON has types of its own, so its values are not converted. If the schema does not take them it gets the text,
   * since it may parse that itself, as `z.preprocess(JSON.parse, …)` does, which its JSON Schema does not show.
   */
  async #judgeWithJson(request: HttpRequest, sent: Fields, parsed: Fields | undefined): Promise<Verdict> {
    const converted = this.#converter.form(sent);
    if (parsed === undefined) return this.#judge(request, sent, converted);
    let verdict: Verdict | undefined;
    let failure: unknown;
    try {
      verdict = await this.#judge(request, { ...sent, ...parsed }, { ...converted, ...parsed });
      if (!verdict.result.issues) return verdict;
    } catch (error) {
      if (isHttpError(error)) throw error;
      failure = error;
    }
    const asText = await this.#judge(request, sent, converted);
    if (!asText.result.issues) return asText;
    if (verdict === undefined) throw failure;
    return verdict;
  }

  #judge(request: HttpRequest, sent: unknown, converted: unknown): Awaitable<Verdict> {
    const { headers } = request;
    const length = Number(headers['content-length']);
    if (!(length <= SMALL_BODY) || headers['content-encoding'] !== undefined) {
      // The host's parser may have a higher limit than the route.
      this.#misfits.check(converted, Math.max(request[CONTEXT].limits.body, length || 0));
    }
    return andThen(this.#rules.schema['~standard'].validate(converted), (result) => ({ result, sent, converted }));
  }

  #refuse(request: HttpRequest, issues: readonly StandardSchemaV1.Issue[], sent: unknown, converted: unknown) {
    const errors = errorsOf(issues, sent, this.#secrets, (path) => this.#converter.submittedPath(converted, path));
    return refuse(request, { errors, sent, secrets: this.#secrets, status: this.#rules.status });
  }
}
