import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { BothwaysError, describe } from '../../src/common/errors.js';
import { isPlainObject } from '../../src/common/options.js';
import { TOKEN_FIELD } from '../../src/forms/csrf.js';
import { BYTES, essenceOf, expandType, JSON_TYPE, lookUpType, TEXT } from '../../src/http/media-types.js';
import { type Pair, writeQuery } from '../../src/uri/query.js';
import {
  type Encoded,
  encodeForm,
  entriesOf,
  FORM_TYPE,
  type FormEntry,
  type FormFields,
  MULTIPART_TYPE,
} from './bodies.js';
import type { Browser } from './browser.js';
import { assertionFor, type Expectation } from './supertest-expect.js';
import { TestResponse } from './test-response.js';

type AssertionName = Extract<keyof TestResponse, `assert${string}`>;

type Assertions = { [Name in AssertionName]: (...args: Parameters<TestResponse[Name]>) => TestRequest };

/** A request that is sent when you await it. It has every assertion of its response, and they can be chained. */
export interface TestRequest extends PendingRequest, Assertions {}

const PAGES = 'text/html,application/xhtml+xml,*/*;q=0.8';
const LOOKS_URLENCODED = /^(?![<{["])[^\s=]+=[^\r\n]*$/;

export class PendingRequest implements PromiseLike<TestResponse> {
  readonly #browser: Browser;
  readonly #method: string;
  readonly #url: URL;
  readonly #headers: Record<string, string | undefined> = {};
  readonly #assertions: ((response: TestResponse) => void)[] = [];
  #body: Encoded | FormEntry[] | undefined;
  /** What `send()` was given, if the type may yet make a form of it, and more may be added. */
  #fields: string | Readonly<Record<string, unknown>> | undefined;
  #isMultipart = false;
  #redirects = 0;
  #response: Promise<TestResponse> | undefined;

  static {
    const names = Object.getOwnPropertyNames(TestResponse.prototype).filter((name) => name.startsWith('assert'));
    for (const name of names as AssertionName[]) {
      function assertLater(this: PendingRequest, ...args: unknown[]) {
        return this.#later(assertLater, (response) => Reflect.apply(response[name], response, args));
      }
      Object.defineProperty(PendingRequest.prototype, name, { value: assertLater });
    }
  }

  /** @internal */
  constructor(browser: Browser, method: string, url: string | URL) {
    const text: unknown = url instanceof URL ? url.href : url;
    if (typeof text !== 'string' || !/^(?:https?:\/)?\//i.test(text)) {
      misuse(
        `A request needs a path such as '/about', or a whole URL, not ${describe(url)}. For a route, pass router.uri(route).`,
      );
    }
    this.#browser = browser;
    this.#method = method;
    this.#url = new URL(text.startsWith('/') ? browser.site.origin + text : text);
  }

  /** Sets a header, or several. `undefined` leaves out one that the client would send. */
  set(name: string | Readonly<Record<string, string | undefined>>, value?: string): this {
    const headers = typeof name === 'string' ? { [name]: value } : name;
    for (const [key, text] of Object.entries(headers)) this.#unsent.#headers[key.toLowerCase()] = text;
    return this;
  }

  /** Asks for a media type, such as `'json'`. By default it asks for a page, unless it sends JSON. */
  as(type: string): this {
    return this.set('accept', type.includes('/') ? type : essenceOf(expandType(type)));
  }

  /** Sets the Content-Type: a media type, or a name such as `'json'` or `'form'`. */
  type(type: string): this {
    if (/^(?:form|form-data|urlencoded)$/.test(type)) return this.set('content-type', FORM_TYPE);
    return this.set('content-type', type.includes('/') ? type : expandType(type));
  }

  /** Adds to the query. */
  query(fields: FormFields): this {
    this.#unsent.#url.search = [this.#url.search, writeQuery(entriesOf(fields) as Pair[])].filter(Boolean).join('&');
    return this;
  }

  /** Adds fields to the form. Objects and lists nest, and a `File` makes it multipart. */
  form(fields: FormFields): this {
    const earlier = this.#unsent.#body ?? [];
    if (!Array.isArray(earlier)) misuse('This request has a body already, so it cannot send a form too.');
    this.#body = [...earlier, ...entriesOf(fields)];
    return this;
  }

  /** Adds a field, or several, and makes the form multipart, as in supertest. */
  field(name: string | Readonly<Record<string, unknown>>, value?: unknown): this {
    this.#unsent.#isMultipart = true;
    return this.form(typeof name === 'string' ? { [name]: value } : name);
  }

  /** Adds a file to the form: a path, bytes or a `File`. Its type goes by its name. */
  attach(field: string, file: string | Uint8Array | Blob, name?: string): this {
    const fileName = name ?? (typeof file === 'string' ? basename(file) : ((file as File).name ?? 'file'));
    const type = (file as Blob).type || essenceOf(lookUpType(fileName)) || BYTES;
    const content = typeof file === 'string' ? readFileSync(file) : file;
    return this.form({ [field]: new File([content], fileName, { type }) });
  }

  /** Sends a value as JSON. */
  json(value: unknown): this {
    return this.#sending({ type: JSON_TYPE, bytes: Buffer.from(JSON.stringify(value) ?? '') });
  }

  /** Sends text or bytes as they are, and any other value as JSON. `'a=1'` is a form, as is an object with `type('form')`. */
  send(body: unknown): this {
    if (body instanceof URLSearchParams || body instanceof FormData) return this.form(body);
    if (body instanceof Uint8Array) return this.#sending({ type: BYTES, bytes: Buffer.from(body) });
    const earlier = this.#unsent.#fields;
    if (typeof body === 'string' && LOOKS_URLENCODED.test(body)) {
      if (typeof earlier === 'string') this.#body = undefined;
      const text = typeof earlier === 'string' ? `${earlier}&${body}` : body;
      this.#sending({ type: FORM_TYPE, bytes: Buffer.from(text) }).#fields = text;
      return this;
    }
    if (typeof body === 'string') return this.#sending({ type: TEXT, bytes: Buffer.from(body) });
    if (!isPlainObject(body)) return this.json(body);
    if (isPlainObject(earlier)) this.#body = undefined;
    const fields = { ...(isPlainObject(earlier) && earlier), ...body };
    this.json(fields).#fields = fields;
    return this;
  }

  /** Follows redirects for as long as they stay on the site. The assertions are then about the last response. */
  followRedirects(): this {
    return this.redirects(Infinity);
  }

  /** Follows at most this many redirects. */
  redirects(count: number): this {
    this.#unsent.#redirects = count;
    return this;
  }

  /** As in supertest: a status, a status and a body, a header and its value, a body, or a function of the response. */
  expect(...expectation: Expectation): this {
    // oxlint-disable-next-line typescript/unbound-method -- It only marks a place on the stack.
    return this.#later(this.expect, assertionFor(expectation));
  }

  // oxlint-disable-next-line unicorn/no-thenable -- Awaiting it is how it is sent.
  then<Result = TestResponse, Failure = never>(
    onResponse?: ((response: TestResponse) => Result | PromiseLike<Result>) | null,
    onFailure?: ((error: unknown) => Failure | PromiseLike<Failure>) | null,
  ): Promise<Result | Failure> {
    const checked = (this.#response ??= this.#send()).then((response) => {
      for (const assertion of this.#assertions) assertion(response);
      return response;
    });
    return checked.then(onResponse, onFailure);
  }

  catch<Failure = never>(
    onFailure: (error: unknown) => Failure | PromiseLike<Failure>,
  ): Promise<TestResponse | Failure> {
    return this.then(null, onFailure);
  }

  finally(onEnd: () => void): Promise<TestResponse> {
    return this.then().finally(onEnd);
  }

  /** With this it passes for a Promise, as `assert.rejects` and the types of test runners demand. */
  get [Symbol.toStringTag](): string {
    return 'TestRequest';
  }

  get #unsent(): PendingRequest {
    return this.#response ? misuse('This request has been sent. Start another one.') : this;
  }

  /** `method` is the one that the test has called. */
  #later(method: (...args: never) => unknown, assertion: (response: TestResponse) => void): this {
    const caller = new Error();
    Error.captureStackTrace(caller, method);
    this.#assertions.push((response) => {
      try {
        assertion(response);
      } catch (error) {
        // By now the test's own line is no longer on the stack.
        if (error instanceof Error)
          error.stack = `${error.name}: ${error.message}${caller.stack!.slice('Error'.length)}`;
        throw error;
      }
    });
    return this;
  }

  #sending(body: Encoded): this {
    if (this.#unsent.#body)
      misuse('This request has a body already. Pass JSON to json() alone, not as the fields of a form.');
    this.#body = body;
    return this;
  }

  async #send(): Promise<TestResponse> {
    const fields = this.#fields;
    const declared = this.#headers['content-type'];
    const isFormType = [FORM_TYPE, MULTIPART_TYPE].includes(essenceOf(declared));
    const given = isFormType && isPlainObject(fields) ? entriesOf(fields) : this.#body;
    const isMultipart = this.#isMultipart || essenceOf(declared) === MULTIPART_TYPE;
    const body = Array.isArray(given) ? await encodeForm(given, isMultipart) : given;
    if (body && this.#method === 'HEAD') misuse('A HEAD request cannot have a body.');
    // Only the encoded form knows its boundary.
    const type = isFormType && Array.isArray(given) ? body?.type : (declared ?? body?.type);
    const accept = essenceOf(type).endsWith('json') ? 'application/json' : PAGES;
    const headers = {
      accept,
      ...this.#headers,
      'content-type': 'content-type' in this.#headers ? declared && type : type,
    };
    const hasToken = Array.isArray(given) ? given.some(([name]) => name === TOKEN_FIELD) : holdsToken(body);
    return this.#browser.visit(
      { method: this.#method, url: this.#url, headers, body: body?.bytes, hasToken },
      this.#redirects,
    );
  }
}

function holdsToken(body: Encoded | undefined): boolean {
  if (body?.type === FORM_TYPE) return new URLSearchParams(String(body.bytes)).has(TOKEN_FIELD);
  return body?.type === JSON_TYPE && body.bytes.includes(`"${TOKEN_FIELD}":`);
}

function misuse(message: string): never {
  throw new BothwaysError('E_INVALID_REQUEST', message);
}
