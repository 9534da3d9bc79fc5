import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isPlainObject } from '../common/options.js';
import { isForm, requestBody } from '../http/body/request-body.js';
import { METHOD_FIELD, SAFE_METHODS } from '../http/methods.js';
import { CONTEXT, EXCHANGE, type HttpRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { EXPIRES_AT, SIGNATURE } from '../uri/signing.js';
import { Converter } from './conversion.js';
import { TOKEN_FIELD } from './csrf.js';
import { errorsOf } from './field-errors.js';
import { jsonSchemaOf } from './json-schema.js';
import { refuse } from './refusal.js';
import { Secrets } from './secrets.js';

type Fields = Record<string, unknown>;

export interface ValidationRules {
  readonly schema: StandardSchemaV1;
  readonly sensitive: readonly string[];
  readonly signed: boolean;
  readonly status?: number | undefined;
}

/** Checks the input of one route. */
export class Validator {
  readonly #rules: ValidationRules;
  readonly #converter: Converter;
  readonly #secrets: Secrets;
  readonly #reserved: readonly string[];

  constructor(rules: ValidationRules) {
    this.#rules = rules;
    this.#converter = new Converter(jsonSchemaOf(rules.schema) ?? {});
    this.#secrets = Secrets.of(rules.sensitive);
    this.#reserved = [TOKEN_FIELD, METHOD_FIELD, ...(rules.signed ? [SIGNATURE, EXPIRES_AT] : [])];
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

    const query = this.#withoutReserved(request.query);
    const fields = this.#withoutReserved(body ?? {});
    const sent = this.#merge(query, fields, query);
    const isText = isForm(request[EXCHANGE]) || (body === undefined && SAFE_METHODS.has(request.method));
    const converted = isText ? this.#converter.form(sent) : this.#merge(this.#converter.query(query), fields, query);
    return { sent, converted };
  }

  /**
   * Body fields override query fields, except on a signed route. There every submitted query field wins, even a blank
   * one that conversion removed.
   */
  #merge(query: Fields, body: Fields, sentQuery: Fields): Fields {
    return { ...query, ...(this.#rules.signed ? without(body, Object.keys(sentQuery)) : body) };
  }

  #withoutReserved(fields: Fields): Fields {
    return without(fields, this.#reserved);
  }
}

function without(fields: Fields, names: readonly string[]): Fields {
  if (!names.some((name) => Object.hasOwn(fields, name))) return fields;
  const unwanted = new Set(names);
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !unwanted.has(name)));
}
