import { AssertionError } from 'node:assert';
import { parseCookie } from 'cookie';
import type { Class } from '../../src/common/class.js';
import { fieldOf, splitFieldPath } from '../../src/common/field-path.js';
import { isRecord } from '../../src/common/options.js';
import type { FieldErrors } from '../../src/forms/field-errors.js';
import { mediaTypeOf } from '../../src/http/media-types.js';
import { REDIRECT_STATUSES } from '../../src/http/redirects.js';
import { isUnexpired, readSetCookie } from './cookie-jar.js';
import { contains, type Expected, formatForFailure, matchesExpected } from './expected.js';
import { type ReceivedResponse, type RoundTrip, transcript } from './round-trip.js';
import type { SessionSnapshot } from './session-snapshot.js';

type Data = Readonly<Record<string, unknown>>;

/**
 * The response to a test request. Each assertion returns the response for chaining, or throws an `AssertionError` whose
 * message shows the request and the response.
 */
export class TestResponse {
  /** The HTTP status code. */
  readonly status: number;
  /** The response headers, keyed by lower-case name. `set-cookie` is an array. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** The body as raw bytes. */
  readonly bytes: Buffer;
  /** The URL of the request, or of the last request if redirects were followed. */
  readonly url: URL;
  /** The error that the route threw. Only set if the client built the Koa or Express app itself (no `app` option). */
  readonly error: unknown;
  readonly #trips: readonly RoundTrip[];
  readonly #session: SessionSnapshot | undefined;
  readonly #view: ReceivedResponse['view'];

  /** @internal */
  constructor(trips: readonly RoundTrip[], session: SessionSnapshot | undefined) {
    const { sent, received } = trips.at(-1)!;
    ({ status: this.status, headers: this.headers, body: this.bytes, error: this.error, view: this.#view } = received);
    this.url = sent.url;
    this.#trips = trips;
    this.#session = session;
  }

  /** The body decoded as UTF-8. */
  get text(): string {
    return this.bytes.toString();
  }

  /** The parsed body of a JSON response, or the text of any other response. */
  get body(): unknown {
    return isJson(this) && this.bytes.length > 0 ? this.#json : this.text;
  }

  /** Asserts that the response has this status code. */
  assertStatus(status: number): this {
    return this.#check(this.status === status, `Expected status ${status}, but it is ${this.status}.`);
  }

  /** Asserts that the status is 200. */
  assertOk(): this {
    return this.assertStatus(200);
  }

  /** Asserts that the status is 403. */
  assertForbidden(): this {
    return this.assertStatus(403);
  }

  /** Asserts that the status is 404. */
  assertNotFound(): this {
    return this.assertStatus(404);
  }

  /** Asserts that the response is a redirect, optionally to `to`. A path and its absolute URL count as equal. */
  assertRedirect(to?: Expected<string>): this {
    const location = this.#header('location');
    const isRedirect = REDIRECT_STATUSES.includes(this.status) && location !== undefined;
    this.#check(isRedirect, `Expected a redirect, but the status is ${this.status}.`);
    const isSame = typeof to === 'string' && new URL(to, this.url).href === new URL(location!, this.url).href;
    return isSame ? this : this.#assertPresent('the Location', location, to);
  }

  /** Asserts that the header is present, optionally with a matching value. The name is case-insensitive. */
  assertHasHeader(name: string, value?: Expected<string>): this {
    return this.#assertPresent(`the header ${name}`, this.#header(name), value);
  }

  /** Asserts that the header is absent. */
  assertDoesNotHaveHeader(name: string): this {
    return this.#assertAbsent(`the header ${name}`, this.#header(name));
  }

  /** Asserts that the header's value contains `text`. */
  assertHeaderContains(name: string, text: string): this {
    const value = this.assertHasHeader(name).#header(name)!;
    return this.#check(
      value.includes(text),
      `Expected the header ${name} to contain ${formatForFailure(text)}, but it is ${formatForFailure(value)}.`,
    );
  }

  /** Asserts that the header's value matches `pattern`. */
  assertHeaderMatches(name: string, pattern: RegExp): this {
    return this.assertHasHeader(name, pattern);
  }

  /**
   * Asserts that the response, or a followed redirect, sets the cookie, optionally to a matching value. Deleting a
   * cookie does not count as setting it.
   */
  assertHasCookie(name: string, value?: Expected<string>): this {
    return this.#assertPresent(`the cookie ${name}`, this.#cookie(name), value);
  }

  /** Asserts that the response and any followed redirects either do not set the cookie or end by deleting it. */
  assertDoesNotHaveCookie(name: string): this {
    return this.#assertAbsent(`the cookie ${name}`, this.#cookie(name));
  }

  /** Asserts that the client's session has this key after the request, optionally with a matching value. */
  assertHasSession(key: string, value?: Expected): this {
    return this.#assertPresent(`the session value ${formatForFailure(key)}`, this.#session?.value(key), value);
  }

  /** Asserts that the client's session does not have this key after the request. */
  assertDoesNotHaveSession(key: string): this {
    return this.#assertAbsent(`the session value ${formatForFailure(key)}`, this.#session?.value(key));
  }

  /** Asserts that the request, or a followed redirect, flashed this key, optionally with a matching value. */
  assertHasFlash(key: string, value?: Expected): this {
    return this.#assertPresent(`the flash value ${formatForFailure(key)}`, this.#flash(key), value);
  }

  /** Asserts that neither the request nor a followed redirect flashed this key. */
  assertDoesNotHaveFlash(key: string): this {
    return this.#assertAbsent(`the flash value ${formatForFailure(key)}`, this.#flash(key));
  }

  /**
   * Asserts that a field of the form or JSON input failed validation. If `message` is given, one of the field's
   * messages must match it.
   *
   * @example
   * await client.post('/profile', { name: 'A' }).assertHasValidationError('name');
   */
  assertHasValidationError(field: string, message?: Expected<string>): this {
    return this.#hasError(this.#errors, field, message);
  }

  /** Asserts that no field of the form or JSON input failed validation. */
  assertHasNoValidationErrors(): this {
    return this.#assertAbsent('validation errors', this.#errors);
  }

  /**
   * Asserts that `errors` in the JSON body has these fields. Pass a list of field names, or the expected messages by
   * field name. Without an argument, any validation error passes.
   *
   * @example
   * response.assertHasJsonValidationErrors({ email: /required/i });
   */
  assertHasJsonValidationErrors(
    fields: readonly string[] | Readonly<Record<string, Expected<string> | readonly string[]>> = [],
  ): this {
    const errors = errorsIn(this.#json);
    this.#assertPresent('validation errors', errors);
    const wanted = Array.isArray(fields)
      ? fields.map((field: string) => [field, undefined] as const)
      : Object.entries(fields);
    for (const [field, messages] of wanted) {
      this.#hasError(errors, field);
      for (const message of [messages].flat()) this.#hasError(errors, field, message);
    }
    return this;
  }

  /** Asserts that the body is JSON and has no validation errors under `errors`. */
  assertHasNoJsonValidationErrors(): this {
    return this.#assertAbsent('validation errors', errorsIn(this.#json));
  }

  /** Asserts that the body contains the text or matches the RegExp. HTML is not decoded, so write `&amp;` for `&`. */
  assertSee(text: string | RegExp): this {
    return this.#check(this.#bodyContains(text), `Expected to see ${formatForFailure(text)}.`);
  }

  /** Asserts that the body does not contain the text or match the RegExp. HTML is not decoded. */
  assertNotSee(text: string | RegExp): this {
    return this.#check(!this.#bodyContains(text), `Expected not to see ${formatForFailure(text)}.`);
  }

  /** Asserts that the whole body equals a string, or that it satisfies a RegExp or a check function. */
  assertText(text: Expected<string>): this {
    return this.#assertPresent('the body', this.text, text);
  }

  /** Asserts that the body is JSON, and optionally that the whole parsed value matches `value`. */
  assertJson(value?: Expected): this {
    return this.#assertPresent('the JSON', this.#json, value);
  }

  /** Asserts that the JSON body has these keys. A key can be a path to a nested value, such as `crew.0.name`. */
  assertJsonHasKeys(...keys: (string | readonly string[])[]): this {
    const json = this.#json;
    for (const key of keys.flat()) this.#assertPresent(`the JSON key ${formatForFailure(key)}`, fieldOf(json, key));
    return this;
  }

  /**
   * Asserts that the JSON body contains these values. Extra keys, extra array items and array order are ignored.
   *
   * @example
   * response.assertJsonContains({ crew: [{ name: 'Ada' }] });
   */
  assertJsonContains(part: Data | readonly unknown[]): this {
    return this.#check(contains(this.#json, part), `Expected the JSON to contain ${formatForFailure(part)}.`);
  }

  /** Asserts that the response rendered the view with this name. */
  assertView(name: Expected<string>): this {
    return this.#assertPresent('the view', this.#view?.name, name);
  }

  /**
   * Asserts that the view data, or one of its top-level values, is an instance of the class. If `check` is given, the
   * instance must also pass it.
   */
  assertViewModel<Model extends object>(Model: Class<Model>, check?: (model: Model) => unknown): this {
    const data = this.#viewData;
    const model = [data, ...Object.values(data)].find((value) => value instanceof Model);
    return this.#assertPresent(`the view model ${Model.name}`, model, check);
  }

  /** Asserts that the view data has this key, optionally with a matching value. The key can be a dotted path. */
  assertViewData(key: string, value?: Expected): this {
    return this.#assertPresent(`the view data ${formatForFailure(key)}`, fieldOf(this.#viewData, key), value);
  }

  /** Asserts that a view was rendered and that its data does not have this key. The key can be a dotted path. */
  assertViewDataMissing(key: string): this {
    return this.#assertAbsent(`the view data ${formatForFailure(key)}`, fieldOf(this.#viewData, key));
  }

  /** Asserts that the view data as a whole matches `data`. */
  assertViewDataAll(data: Expected<Data>): this {
    return this.#assertPresent('the view data', this.#viewData, data);
  }

  get #json(): unknown {
    this.#check(
      isJson(this),
      `Expected JSON, but the Content-Type is ${formatForFailure(this.headers['content-type'])}. ` +
        "Ask for it with .as('json').",
    );
    try {
      return JSON.parse(this.text);
    } catch (error) {
      return this.#check(false, `Expected JSON, but the body is broken: ${(error as Error).message}`);
    }
  }

  get #viewData(): Data {
    return this.#assertPresent('a view', this.#view).#view!.data;
  }

  /**
   * The validation errors from the JSON body, else the session, else the X-Validation header, which may be truncated.
   * For a GET that redisplays a form, they are the errors flashed by the earlier request.
   */
  get #errors(): FieldErrors | undefined {
    const rejected = this.#trips.find(({ received }) => received.headers['x-validation'] !== undefined)?.received;
    const [{ sent, received }] = this.#trips as [RoundTrip];
    if (rejected === undefined) return sent.method === 'GET' ? received.session?.shownErrors : undefined;
    const inBody =
      isJson(rejected) && rejected.body.length > 0 ? errorsIn(JSON.parse(rejected.body.toString())) : undefined;
    return inBody ?? rejected.session?.flashedErrors ?? JSON.parse(String(rejected.headers['x-validation']));
  }

  #header(name: string): string | undefined {
    const value = Object.hasOwn(this.headers, name.toLowerCase()) ? this.headers[name.toLowerCase()] : undefined;
    return Array.isArray(value) ? value.join(', ') : value;
  }

  #cookie(name: string): string | undefined {
    const cookie = this.#trips
      .flatMap(({ sent, received }) =>
        [received.headers['set-cookie'] ?? []].flat().map((line) => readSetCookie(line, sent.url)),
      )
      .findLast((one) => one.name === name);
    return cookie && isUnexpired(cookie) ? parseCookie(`value=${cookie.value}`).value : undefined;
  }

  #flash(key: string): unknown {
    return this.#trips.map(({ received }) => received.session?.flashed(key)).findLast((value) => value !== undefined);
  }

  #bodyContains(text: string | RegExp): boolean {
    return text instanceof RegExp ? matchesExpected(this.text, text) : this.text.includes(text);
  }

  #hasError(errors: FieldErrors | undefined, field: string, message?: unknown): this {
    const found = errors && (fieldOf(errors, splitFieldPath(field).join('.')) as string[] | undefined);
    const isThere = [found ?? []].flat().some((one) => message === undefined || matchesExpected(one, message));
    const wanted = message === undefined ? 'a validation error' : `the validation error ${formatForFailure(message)}`;
    return this.#check(
      isThere,
      `Expected ${wanted} for ${formatForFailure(field)}, but the errors are ${formatForFailure(errors ?? {})}.`,
    );
  }

  #assertPresent(what: string, actual: unknown, expected?: unknown): this {
    this.#check(actual !== undefined, `Expected ${what}, but the response has none.`);
    if (expected === undefined || matchesExpected(actual, expected)) return this;
    return this.#check(
      false,
      `Expected ${what} to be ${formatForFailure(expected)}, but it is ${formatForFailure(actual)}.`,
    );
  }

  #assertAbsent(what: string, actual: unknown): this {
    return this.#check(actual === undefined, `Did not expect ${what}, but got ${formatForFailure(actual)}.`);
  }

  #check(holds: boolean, problem: string): this {
    if (holds) return this;
    throw new AssertionError({ message: `${problem}\n\n${transcript(this.#trips)}\n`, operator: 'fail' });
  }
}

function isJson({ headers }: Pick<ReceivedResponse, 'headers'>): boolean {
  return /[/+]json$/.test(mediaTypeOf(String(headers['content-type'])));
}

function errorsIn(json: unknown): FieldErrors | undefined {
  const errors = fieldOf(json, 'errors');
  return isRecord(errors) && Object.keys(errors).length > 0 ? (errors as FieldErrors) : undefined;
}
