import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isPlainObject } from '../common/options.js';
import { isForm, requestBody } from '../http/body/request-body.js';
import { HttpError } from '../http/http-error.js';
import { prefersHtml } from '../http/media-types.js';
import { METHOD_FIELD, SAFE_METHODS } from '../http/methods.js';
import { back } from '../http/redirects.js';
import { CONTEXT, EXCHANGE, type HttpRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { toResponse } from '../http/to-response.js';
import { FLASH_FORM } from '../session/symbols.js';
import { EXPIRES_AT, SIGNATURE } from '../uri/signing.js';
import { Converter } from './conversion.js';
import { TOKEN_FIELD } from './csrf.js';
import { errorsOf, type FieldErrors, truncateErrors, validationHeader } from './field-errors.js';
import { SENT_TO } from './field-names.js';
import { jsonSchemaOf } from './json-schema.js';
import { oldInput } from './old-input.js';
import { Secrets } from './secrets.js';

type Fields = Record<string, unknown>;

export interface ValidationRules {
  readonly schema: StandardSchemaV1;
  readonly sensitive: readonly string[];
  readonly signed: boolean;
  readonly status?: number | undefined;
}

const FLASHED_ERROR_BYTES = 32 * 1024;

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
      return this.#reject(request, errors, sent);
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

  async #reject(request: HttpRequest, errors: FieldErrors, sent: unknown): Promise<HttpResponse> {
    const header = validationHeader(errors);
    if (!canRedirectBack(request)) {
      throw new HttpError(this.#rules.status ?? 400, 'The input is not valid.', {
        code: 'E_VALIDATION',
        headers: { 'x-validation': header },
        details: { errors },
      });
    }
    const old = { ...oldInput(sent, this.#secrets), [SENT_TO]: request[CONTEXT].basePath(request) + request.path };
    (await request.session())[FLASH_FORM](truncateErrors(errors, FLASHED_ERROR_BYTES), old);
    return toResponse(back().header('x-validation', header), request);
  }
}

/** A GET is never redirected back, which could loop: the previous page may be this URL or may redirect to it. */
function canRedirectBack(request: HttpRequest): boolean {
  const hasSession = !request[CONTEXT].stateless && !request.isCli;
  return hasSession && !SAFE_METHODS.has(request.method) && prefersHtml(request.headers);
}

function without(fields: Fields, names: readonly string[]): Fields {
  if (!names.some((name) => Object.hasOwn(fields, name))) return fields;
  const unwanted = new Set(names);
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !unwanted.has(name)));
}
