import { AssertionError } from 'node:assert';
import { parseCookie } from 'cookie';
import type { Class } from '../../src/common/class.js';
import { fieldOf, keysOf } from '../../src/common/field-path.js';
import { isRecord } from '../../src/common/options.js';
import type { FieldErrors } from '../../src/forms/field-errors.js';
import { essenceOf } from '../../src/http/media-types.js';
import { REDIRECT_STATUSES } from '../../src/http/redirects.js';
import { isAlive, readSetCookie } from './cookie-jar.js';
import { contains, type Expected, formatValue, meets } from './expected.js';
import type { SessionView } from './session-view.js';
import { type Received, type Trip, transcript } from './trip.js';

type Data = Readonly<Record<string, unknown>>;

/** A response, with assertions that throw an AssertionError, and return the response so that they can be chained. */
export class TestResponse {
  readonly status: number;
  /** By lower-case name. `set-cookie` is a list. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly bytes: Buffer;
  /** The URL that answered, which after redirects is the last one. */
  readonly url: URL;
  /** What the route threw, if the client built the app. */
  readonly error: unknown;
  readonly #trips: readonly Trip[];
  readonly #session: SessionView | undefined;
  readonly #view: Received['view'];

  /** @internal */
  constructor(trips: readonly Trip[], session: SessionView | undefined) {
    const { sent, received } = trips.at(-1)!;
    ({ status: this.status, headers: this.headers, body: this.bytes, error: this.error, view: this.#view } = received);
    this.url = sent.url;
    this.#trips = trips;
    this.#session = session;
  }

  get text(): string {
    return this.bytes.toString();
  }

  /** The value of a JSON response, and the text of any other. */
  get body(): unknown {
    return isJson(this) && this.bytes.length > 0 ? this.#json : this.text;
  }

  assertStatus(status: number): this {
    return this.#check(this.status === status, `Expected status ${status}, but it is ${this.status}.`);
  }

  assertOk(): this {
    return this.assertStatus(200);
  }

  assertForbidden(): this {
    return this.assertStatus(403);
  }

  assertNotFound(): this {
    return this.assertStatus(404);
  }

  /** That it is a redirect, and where to. A path and the whole URL of the same page count as equal. */
  assertRedirect(to?: Expected<string>): this {
    const location = this.#header('location');
    const isRedirect = REDIRECT_STATUSES.includes(this.status) && location !== undefined;
    this.#check(isRedirect, `Expected a redirect, but the status is ${this.status}.`);
    const isSame = typeof to === 'string' && new URL(to, this.url).href === new URL(location!, this.url).href;
    return isSame ? this : this.#has('the Location', location, to);
  }

  assertHasHeader(name: string, value?: Expected<string>): this {
    return this.#has(`the header ${name}`, this.#header(name), value);
  }

  assertDoesNotHaveHeader(name: string): this {
    return this.#lacks(`the header ${name}`, this.#header(name));
  }

  assertHeaderContains(name: string, text: string): this {
    const value = this.assertHasHeader(name).#header(name)!;
    return this.#check(
      value.includes(text),
      `Expected the header ${name} to contain ${formatValue(text)}, but it is ${formatValue(value)}.`,
    );
  }

  assertHeaderMatches(name: string, pattern: RegExp): this {
    return this.assertHasHeader(name, pattern);
  }

  /** That the response, or a redirect on the way to it, sets the cookie. Removing one is not setting it. */
  assertHasCookie(name: string, value?: Expected<string>): this {
    return this.#has(`the cookie ${name}`, this.#cookie(name), value);
  }

  assertDoesNotHaveCookie(name: string): this {
    return this.#lacks(`the cookie ${name}`, this.#cookie(name));
  }

  /** That the client's session now holds this key. */
  assertHasSession(key: string, value?: Expected): this {
    return this.#has(`the session value ${formatValue(key)}`, this.#session?.value(key), value);
  }

  assertDoesNotHaveSession(key: string): this {
    return this.#lacks(`the session value ${formatValue(key)}`, this.#session?.value(key));
  }

  /** That this request, or a redirect on the way, flashed the value. */
  assertHasFlash(key: string, value?: Expected): this {
    return this.#has(`the flash value ${formatValue(key)}`, this.#flash(key), value);
  }

  assertDoesNotHaveFlash(key: string): this {
    return this.#lacks(`the flash value ${formatValue(key)}`, this.#flash(key));
  }

  /** That the input was refused because of this field, be it a form or JSON. One of its messages must be `message`. */
  assertHasValidationError(field: string, message?: Expected<string>): this {
    return this.#hasError(this.#errors, field, message);
  }

  assertHasNoValidationErrors(): this {
    return this.#lacks('validation errors', this.#errors);
  }

  /** That the JSON body has errors for these fields: a list of names, or the messages by name. */
  assertHasJsonValidationErrors(
    fields: readonly string[] | Readonly<Record<string, Expected<string> | readonly string[]>> = [],
  ): this {
    const errors = errorsIn(this.#json);
    this.#has('validation errors', errors);
    const wanted = Array.isArray(fields)
      ? fields.map((field: string) => [field, undefined] as const)
      : Object.entries(fields);
    for (const [field, messages] of wanted) {
      this.#hasError(errors, field);
      for (const message of [messages].flat()) this.#hasError(errors, field, message);
    }
    return this;
  }

  assertHasNoJsonValidationErrors(): this {
    return this.#lacks('validation errors', errorsIn(this.#json));
  }

  /** That the body has this text, as it was sent: in a page, `&` is `&amp;`. */
  assertSee(text: string | RegExp): this {
    return this.#check(this.#shows(text), `Expected to see ${formatValue(text)}.`);
  }

  assertNotSee(text: string | RegExp): this {
    return this.#check(!this.#shows(text), `Expected not to see ${formatValue(text)}.`);
  }

  /** That all of the body is this text. */
  assertText(text: Expected<string>): this {
    return this.#has('the body', this.text, text);
  }

  /** That the body is JSON, and all of it is this value. */
  assertJson(value?: Expected): this {
    return this.#has('the JSON', this.#json, value);
  }

  /** That the JSON has these keys. `crew.0.name` reaches into nested values. */
  assertJsonHasKeys(...keys: (string | readonly string[])[]): this {
    const json = this.#json;
    for (const key of keys.flat()) this.#has(`the JSON key ${formatValue(key)}`, fieldOf(json, key));
    return this;
  }

  /** That the JSON has these values, whatever else it has. */
  assertJsonContains(part: Data | readonly unknown[]): this {
    return this.#check(contains(this.#json, part), `Expected the JSON to contain ${formatValue(part)}.`);
  }

  assertView(name: Expected<string>): this {
    return this.#has('the view', this.#view?.name, name);
  }

  /** That the view's data, or one of its values, is an instance of the class. */
  assertViewModel<Model extends object>(Model: Class<Model>, check?: (model: Model) => unknown): this {
    const data = this.#viewData;
    const model = [data, ...Object.values(data)].find((value) => value instanceof Model);
    return this.#has(`the view model ${Model.name}`, model, check);
  }

  assertViewData(key: string, value?: Expected): this {
    return this.#has(`the view data ${formatValue(key)}`, fieldOf(this.#viewData, key), value);
  }

  assertViewDataMissing(key: string): this {
    return this.#lacks(`the view data ${formatValue(key)}`, fieldOf(this.#viewData, key));
  }

  assertViewDataAll(data: Expected<Data>): this {
    return this.#has('the view data', this.#viewData, data);
  }

  get #json(): unknown {
    this.#check(
      isJson(this),
      `Expected JSON, but the Content-Type is ${formatValue(this.headers['content-type'])}. Ask for it with .as('json').`,
    );
    try {
      return JSON.parse(this.text);
    } catch (error) {
      return this.#check(false, `Expected JSON, but the body is broken: ${(error as Error).message}`);
    }
  }

  get #viewData(): Data {
    return this.#has('a view', this.#view).#view!.data;
  }

  /** From the fullest source, since X-Validation may be cut short. A page has those of the form that it shows again. */
  get #errors(): FieldErrors | undefined {
    const refusal = this.#trips.find(({ received }) => received.headers['x-validation'] !== undefined)?.received;
    const [{ sent, received }] = this.#trips as [Trip];
    if (refusal === undefined) return sent.method === 'GET' ? received.session?.shownErrors : undefined;
    const inBody =
      isJson(refusal) && refusal.body.length > 0 ? errorsIn(JSON.parse(refusal.body.toString())) : undefined;
    return inBody ?? refusal.session?.flashedErrors ?? JSON.parse(String(refusal.headers['x-validation']));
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
    return cookie && isAlive(cookie) ? parseCookie(`value=${cookie.value}`).value : undefined;
  }

  #flash(key: string): unknown {
    return this.#trips.map(({ received }) => received.session?.flashed(key)).findLast((value) => value !== undefined);
  }

  #shows(text: string | RegExp): boolean {
    return text instanceof RegExp ? meets(this.text, text) : this.text.includes(text);
  }

  #hasError(errors: FieldErrors | undefined, field: string, message?: unknown): this {
    const found = errors && (fieldOf(errors, keysOf(field).join('.')) as string[] | undefined);
    const isThere = [found ?? []].flat().some((one) => message === undefined || meets(one, message));
    const wanted = message === undefined ? 'a validation error' : `the validation error ${formatValue(message)}`;
    return this.#check(
      isThere,
      `Expected ${wanted} for ${formatValue(field)}, but the errors are ${formatValue(errors ?? {})}.`,
    );
  }

  #has(what: string, actual: unknown, expected?: unknown): this {
    this.#check(actual !== undefined, `Expected ${what}, but the response has none.`);
    if (expected === undefined || meets(actual, expected)) return this;
    return this.#check(false, `Expected ${what} to be ${formatValue(expected)}, but it is ${formatValue(actual)}.`);
  }

  #lacks(what: string, actual: unknown): this {
    return this.#check(actual === undefined, `Did not expect ${what}, but got ${formatValue(actual)}.`);
  }

  #check(holds: boolean, problem: string): this {
    if (holds) return this;
    throw new AssertionError({ message: `${problem}\n\n${transcript(this.#trips)}\n`, operator: 'fail' });
  }
}

function isJson({ headers }: Pick<Received, 'headers'>): boolean {
  return /[/+]json$/.test(essenceOf(String(headers['content-type'])));
}

function errorsIn(json: unknown): FieldErrors | undefined {
  const errors = fieldOf(json, 'errors');
  return isRecord(errors) && Object.keys(errors).length > 0 ? (errors as FieldErrors) : undefined;
}
