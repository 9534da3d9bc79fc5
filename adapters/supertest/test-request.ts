import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { BothwaysError, describe } from '../../src/common/errors.js';
import { isPlainObject } from '../../src/common/options.js';
import { TOKEN_FIELD } from '../../src/forms/csrf.js';
import { BYTES, expandType, JSON_TYPE, lookUpType, mediaTypeOf, TEXT } from '../../src/http/media-types.js';
import { type Pair, writeQuery } from '../../src/uri/query.js';
import {
  type EncodedBody,
  encodeForm,
  entriesOf,
  FORM_TYPE,
  type FormEntry,
  type FormFields,
  MULTIPART_TYPE,
} from './bodies.js';
import type { Browser } from './browser.js';
import { EventReader } from './event-reader.js';
import { assertionFor, type Expectation } from './supertest-expect.js';
import { TestResponse } from './test-response.js';

type AssertionName = Extract<keyof TestResponse, `assert${string}`>;

// Mapping over `keyof Pick<…>` keeps each assertion's JSDoc in editor tooltips.
type Assertions = {
  [Name in keyof Pick<TestResponse, AssertionName>]: (...args: Parameters<TestResponse[Name]>) => TestRequest;
};

/**
 * A request that is sent when you await it. It has chainable versions of all the assertions of {@link TestResponse},
 * which run when the response arrives. Changing a request after it was sent, or giving it two bodies, throws
 * `E_INVALID_REQUEST`.
 *
 * @example
 * await client.post('/users').json({ name: 'Ada' }).assertStatus(201).assertJsonContains({ name: 'Ada' });
 */
export interface TestRequest extends PendingRequest, Assertions {}

const ACCEPT_HTML = 'text/html,application/xhtml+xml,*/*;q=0.8';
const LOOKS_URLENCODED = /^(?![<{["])[^\s=]+=[^\r\n]*$/;

/** The builder behind {@link TestRequest}. Its `assert*` methods are generated from those of `TestResponse`. */
export class PendingRequest implements PromiseLike<TestResponse> {
  readonly #browser: Browser;
  readonly #method: string;
  readonly #url: URL;
  readonly #headers: Record<string, string | undefined> = {};
  readonly #assertions: ((response: TestResponse) => void)[] = [];
  #body: EncodedBody | FormEntry[] | undefined;
  /** The fields passed to `send()`, kept so that later calls can merge more and `type('form')` can re-encode them. */
  #fields: string | Readonly<Record<string, unknown>> | undefined;
  #isMultipart = false;
  #redirects = 0;
  #readsEvents = false;
  #response: ReturnType<Browser['visit']> | undefined;

  static {
    const names = Object.getOwnPropertyNames(TestResponse.prototype).filter((name) => name.startsWith('assert'));
    for (const name of names as AssertionName[]) {
      function assertLater(this: PendingRequest, ...args: unknown[]) {
        return this.#queueAssertion(assertLater, (response) => Reflect.apply(response[name], response, args));
      }
      Object.defineProperty(PendingRequest.prototype, name, { value: assertLater });
    }
  }

  /** @internal */
  constructor(browser: Browser, method: string, url: string | URL) {
    const text: unknown = url instanceof URL ? url.href : url;
    if (typeof text !== 'string' || !/^(?:https?:\/)?\//i.test(text)) {
      throwInvalidRequest(
        `A request needs a path such as '/about', or a whole URL, not ${describe(url)}. ` +
          'For a route, pass router.uri(route).',
      );
    }
    this.#browser = browser;
    this.#method = method;
    this.#url = new URL(text.startsWith('/') ? browser.site.origin + text : text);
  }

  /** Sets one header, or several from an object. `undefined` removes a header that the client sends by default. */
  set(name: string | Readonly<Record<string, string | undefined>>, value?: string): this {
    const headers = typeof name === 'string' ? { [name]: value } : name;
    for (const [key, text] of Object.entries(headers)) this.#unsent.#headers[key.toLowerCase()] = text;
    return this;
  }

  /**
   * Sets the Accept header to a media type, or a short name such as `'json'`. By default a request accepts HTML, or
   * JSON if its body is JSON.
   */
  as(type: string): this {
    return this.set('accept', type.includes('/') ? type : mediaTypeOf(expandType(type)));
  }

  /** Sets the Content-Type header to a media type, or a short name such as `'json'` or `'form'`. */
  type(type: string): this {
    if (/^(?:form|form-data|urlencoded)$/.test(type)) return this.set('content-type', FORM_TYPE);
    return this.set('content-type', type.includes('/') ? type : expandType(type));
  }

  /** Appends fields to the query string. */
  query(fields: FormFields): this {
    this.#unsent.#url.search = [this.#url.search, writeQuery(entriesOf(fields) as Pair[])].filter(Boolean).join('&');
    return this;
  }

  /**
   * Adds form fields. Nested objects and arrays use bracket notation, and a `File` makes the form multipart.
   *
   * @throws `E_INVALID_REQUEST` if the request already has a JSON or raw body.
   */
  form(fields: FormFields): this {
    const earlier = this.#unsent.#body ?? [];
    if (!Array.isArray(earlier)) throwInvalidRequest('This request has a body already, so it cannot send a form too.');
    this.#body = [...earlier, ...entriesOf(fields)];
    return this;
  }

  /** Adds one form field, or several from an object, and makes the form multipart, as in supertest. */
  field(name: string | Readonly<Record<string, unknown>>, value?: unknown): this {
    this.#unsent.#isMultipart = true;
    return this.form(typeof name === 'string' ? { [name]: value } : name);
  }

  /**
   * Adds a file to the form, from a path, bytes or a `File`. `name` defaults to the file's own name, or `'file'`. The
   * media type is inferred from the name, unless the `File` has one.
   *
   * @example
   * await client.post('/avatar').attach('photo', 'test/fixtures/ada.png').assertOk();
   */
  attach(field: string, file: string | Uint8Array | Blob, name?: string): this {
    const fileName = name ?? (typeof file === 'string' ? basename(file) : ((file as File).name ?? 'file'));
    const type = (file as Blob).type || mediaTypeOf(lookUpType(fileName)) || BYTES;
    const content = typeof file === 'string' ? readFileSync(file) : file;
    return this.form({ [field]: new File([content], fileName, { type }) });
  }

  /**
   * Sends a value as the JSON body. Accept then defaults to `application/json`.
   *
   * @throws `E_INVALID_REQUEST` if the request already has a body.
   */
  json(value: unknown): this {
    return this.#setBody({ type: JSON_TYPE, bytes: Buffer.from(JSON.stringify(value) ?? '') });
  }

  /**
   * Sets the body, as in supertest. Strings and bytes are sent unchanged, and other values as JSON. A string like
   * `'a=1'`, a `URLSearchParams`, a `FormData`, or an object combined with `type('form')` is sent as a form.
   */
  send(body: unknown): this {
    if (body instanceof URLSearchParams || body instanceof FormData) return this.form(body);
    if (body instanceof Uint8Array) return this.#setBody({ type: BYTES, bytes: Buffer.from(body) });
    const earlier = this.#unsent.#fields;
    if (typeof body === 'string' && LOOKS_URLENCODED.test(body)) {
      if (typeof earlier === 'string') this.#body = undefined;
      const text = typeof earlier === 'string' ? `${earlier}&${body}` : body;
      this.#setBody({ type: FORM_TYPE, bytes: Buffer.from(text) }).#fields = text;
      return this;
    }
    if (typeof body === 'string') return this.#setBody({ type: TEXT, bytes: Buffer.from(body) });
    if (!isPlainObject(body)) return this.json(body);
    if (isPlainObject(earlier)) this.#body = undefined;
    const fields = { ...(isPlainObject(earlier) && earlier), ...body };
    this.json(fields).#fields = fields;
    return this;
  }

  /**
   * Follows redirects until one leaves the site, and rejects if there are more than 20. Assertions apply to the last
   * response, but those for cookies, flash values and validation errors also see the redirects.
   */
  followRedirects(): this {
    return this.redirects(Infinity);
  }

  /** Follows at most `count` redirects within the site. By default none are followed. */
  redirects(count: number): this {
    this.#unsent.#redirects = count;
    return this;
  }

  /**
   * Adds a supertest-style assertion: a status, a status and a body, a header and its value, a body, or a function that
   * checks the response.
   *
   * @throws `E_INVALID_REQUEST` if you pass a completion callback. Await the request instead.
   * @example
   * await client.get('/health').expect('content-type', /json/).expect(200, { ok: true });
   */
  expect(...expectation: Expectation): this {
    // oxlint-disable-next-line typescript/unbound-method -- Only used to trim the stack trace.
    return this.#queueAssertion(this.expect, assertionFor(expectation));
  }

  /**
   * Sends the request, and resolves to a reader of its server-sent events as soon as the headers arrive. The chained
   * assertions run on the status and headers. Rejects with an `AssertionError` if the response is no event stream.
   *
   * @example
   * const events = await client.get('/departures').events();
   * const [first] = await events.take(1);
   * await events.close();
   */
  async events(): Promise<EventReader> {
    this.#unsent.#readsEvents = true;
    this.#headers.accept ??= 'text/event-stream';
    const { response, live } = await (this.#response = this.#send());
    try {
      (await this).assertHasHeader('content-type', /^text\/event-stream\b/i);
      return new EventReader(response, live ?? throwInvalidRequest(`A ${this.#method} request cannot read events.`));
    } catch (error) {
      await live?.close();
      throw error;
    }
  }

  /** Sends the request on the first call, runs the chained assertions, and resolves to the response. */
  // oxlint-disable-next-line unicorn/no-thenable -- Awaiting the request sends it.
  then<Result = TestResponse, Failure = never>(
    onResponse?: ((response: TestResponse) => Result | PromiseLike<Result>) | null,
    onFailure?: ((error: unknown) => Failure | PromiseLike<Failure>) | null,
  ): Promise<Result | Failure> {
    const checked = (this.#response ??= this.#send()).then(({ response }) => {
      for (const assertion of this.#assertions) assertion(response);
      return response;
    });
    return checked.then(onResponse, onFailure);
  }

  /** Sends the request and handles a failure, like `Promise.prototype.catch`. */
  catch<Failure = never>(
    onFailure: (error: unknown) => Failure | PromiseLike<Failure>,
  ): Promise<TestResponse | Failure> {
    return this.then(null, onFailure);
  }

  /** Sends the request and calls `onEnd` whether it succeeds or fails, like `Promise.prototype.finally`. */
  finally(onEnd: () => void): Promise<TestResponse> {
    return this.then().finally(onEnd);
  }

  /** Completes the Promise interface, which `assert.rejects` and the types of test runners require. */
  get [Symbol.toStringTag](): string {
    return 'TestRequest';
  }

  get #unsent(): PendingRequest {
    return this.#response ? throwInvalidRequest('This request has been sent. Start another one.') : this;
  }

  /**
   * Queues an assertion. `method` is the public method that the test called, and marks where the stack trace starts.
   */
  #queueAssertion(method: (...args: never) => unknown, assertion: (response: TestResponse) => void): this {
    const caller = new Error();
    Error.captureStackTrace(caller, method);
    this.#assertions.push((response) => {
      try {
        assertion(response);
      } catch (error) {
        // The assertion runs asynchronously, so restore the stack trace that points to the line in the test.
        if (error instanceof Error)
          error.stack = `${error.name}: ${error.message}${caller.stack!.slice('Error'.length)}`;
        throw error;
      }
    });
    return this;
  }

  #setBody(body: EncodedBody): this {
    if (this.#unsent.#body)
      throwInvalidRequest('This request has a body already. Pass JSON to json() alone, not as the fields of a form.');
    this.#body = body;
    return this;
  }

  async #send(): ReturnType<Browser['visit']> {
    const fields = this.#fields;
    const declared = this.#headers['content-type'];
    const isFormType = [FORM_TYPE, MULTIPART_TYPE].includes(mediaTypeOf(declared));
    const given = isFormType && isPlainObject(fields) ? entriesOf(fields) : this.#body;
    const isMultipart = this.#isMultipart || mediaTypeOf(declared) === MULTIPART_TYPE;
    const body = Array.isArray(given) ? await encodeForm(given, isMultipart) : given;
    if (body && this.#method === 'HEAD') throwInvalidRequest('A HEAD request cannot have a body.');
    // Prefer the encoded form's Content-Type, because only that one includes the multipart boundary.
    const type = isFormType && Array.isArray(given) ? body?.type : (declared ?? body?.type);
    const accept = mediaTypeOf(type).endsWith('json') ? 'application/json' : ACCEPT_HTML;
    const headers = {
      accept,
      ...this.#headers,
      'content-type': 'content-type' in this.#headers ? declared && type : type,
    };
    const hasToken = Array.isArray(given) ? given.some(([name]) => name === TOKEN_FIELD) : hasCsrfField(body);
    return this.#browser.visit(
      { method: this.#method, url: this.#url, headers, body: body?.bytes, hasToken, readsEvents: this.#readsEvents },
      this.#redirects,
    );
  }
}

function hasCsrfField(body: EncodedBody | undefined): boolean {
  if (body?.type === FORM_TYPE) return new URLSearchParams(String(body.bytes)).has(TOKEN_FIELD);
  return body?.type === JSON_TYPE && body.bytes.includes(`"${TOKEN_FIELD}":`);
}

function throwInvalidRequest(message: string): never {
  throw new BothwaysError('E_INVALID_REQUEST', message);
}
