import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isPlainObject } from '../common/options.js';
import { isForm, requestBody } from '../http/body/request-body.js';
import { SAFE_METHODS } from '../http/methods.js';
import { CONTEXT, EXCHANGE, type HttpRequest, type InputRules } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { Converter } from './conversion.js';
import { errorsOf } from './field-errors.js';
import { jsonSchemaOf } from './json-schema.js';
import { refuse } from './refusal.js';
import { Secrets } from './secrets.js';
import { mergeFields, withoutReserved } from './submitted-input.js';

export interface ValidationRules extends InputRules {
  readonly schema: StandardSchemaV1;
}

/** Checks the input of one route. */
export class Validator {
  readonly #rules: ValidationRules;
  readonly #converter: Converter;
  readonly #secrets: Secrets;

  constructor(rules: ValidationRules) {
    this.#rules = rules;
    this.#converter = new Converter(jsonSchemaOf(rules.schema) ?? {});
    this.#secrets = Secrets.of(rules.sensitive);
  }

  /** Sets `request.data`. On invalid input, returns a redirect back for a browser form, and otherwise throws. */
  async check(request: HttpRequest): Promise<HttpResponse | undefined> {
    const { sent, converted } = await this.#read(request);
    const result = await this.#rules.schema['~standard'].validate(converted);
    if (result.issues) {
      const errors = errorsOf(result.issues, sent, this.#secrets, (path) =>
        this.#converter.submittedPath(converted, path),
      );
      return refuse(request, { errors, sent, secrets: this.#secrets, status: this.#rules.status });
    }
    request.data = result.value;
    return undefined;
  }

  async #read(request: HttpRequest): Promise<{ sent: unknown; converted: unknown }> {
    const body = await requestBody(request[EXCHANGE], request[CONTEXT]).form();
    if (body !== undefined && !isPlainObject(body)) return { sent: body, converted: body };

    const { signed } = this.#rules;
    const query = withoutReserved(request.query, signed);
    const fields = withoutReserved(body ?? {}, signed);
    const sent = mergeFields(query, fields, signed);
    const isText = isForm(request[EXCHANGE]) || (body === undefined && SAFE_METHODS.has(request.method));
    const converted = isText
      ? this.#converter.form(sent)
      : mergeFields(this.#converter.query(query), fields, signed, query);
    return { sent, converted };
  }
}
