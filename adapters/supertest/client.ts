import { type RequestListener, Server } from 'node:http';
import { aString, checkOptions, recordOf, rule, shape } from '../../src/common/options.js';
import { serializeCookie } from '../../src/http/cookies.js';
import type { AnyRouter } from '../../src/routing/router.js';
import type { FormFields } from './bodies.js';
import { Browser } from './browser.js';
import { PendingRequest, type TestRequest } from './test-request.js';

/** The options of `testClient`. */
export interface TestClientOptions {
  /**
   * Your own Koa app, Express app, HTTP server or request listener, with the router mounted in it. Default: an app for
   * the router's host framework that contains only the router.
   */
  app?: { callback(): unknown } | ((req: never, res: never) => unknown) | Server | undefined;
  /** Headers to send with every request. Default: none. */
  headers?: Readonly<Record<string, string>> | undefined;
}

type App = NonNullable<TestClientOptions['app']>;

/** Creates a request. `fields` is the query string for GET and HEAD, and the form body for other methods. */
type Verb = (url: string | URL, fields?: FormFields) => TestRequest;

const clientOptions = shape<TestClientOptions>({
  app: rule('a Koa app, an Express app, a server or a listener', (value) => {
    return typeof value === 'function' || value instanceof Server || typeof Object(value).callback === 'function';
  }),
  headers: recordOf(aString),
});

/**
 * Simulates one visitor, with its own cookies and session. It keeps no server or connection open between requests, so
 * there is nothing to clean up.
 */
export class TestClient {
  /**
   * Creates a GET request, which is sent when you await it. `fields` is added to the query string.
   *
   * @example
   * await client.get('/search', { q: 'ale' }).assertOk();
   */
  readonly get = this.#verb('GET');
  /** Creates a HEAD request. `fields` is added to the query string. */
  readonly head = this.#verb('HEAD');
  /**
   * Creates a POST request, which is sent when you await it. `fields` is sent as a form.
   *
   * @example
   * await client.post('/profile', { name: 'Ada' }).assertRedirect('/profile');
   */
  readonly post = this.#verb('POST');
  /** Creates a PUT request. `fields` is sent as a form. */
  readonly put = this.#verb('PUT');
  /** Creates a PATCH request. `fields` is sent as a form. */
  readonly patch = this.#verb('PATCH');
  /** Creates a DELETE request. `fields` is sent as a form. */
  readonly delete = this.#verb('DELETE');
  /** Creates an OPTIONS request. `fields` is sent as a form. */
  readonly options = this.#verb('OPTIONS');
  /** Creates a TRACE request. `fields` is sent as a form. */
  readonly trace = this.#verb('TRACE');
  /** Creates a CONNECT request. It runs in memory and bypasses the app, as Node never passes CONNECT to middleware. */
  readonly connect = this.#verb('CONNECT');
  readonly #browser: Browser;
  readonly #headers: Readonly<Record<string, string>>;

  /** @internal */
  constructor(router: AnyRouter, { app, headers = {} }: TestClientOptions) {
    this.#browser = new Browser(router, app && listenerOf(app));
    this.#headers = headers;
  }

  /**
   * Creates a request with any HTTP method, which is sent when you await it. `fields` is the query string for GET and
   * HEAD, and the form body for other methods.
   *
   * @throws `E_INVALID_REQUEST` if `url` is neither a path that starts with `/` nor an absolute HTTP(S) URL.
   */
  sendRequest(method: string, url: string | URL, fields?: FormFields): TestRequest {
    const request = (new PendingRequest(this.#browser, method.toUpperCase(), url) as TestRequest).set(this.#headers);
    if (fields === undefined) return request;
    return /^(?:get|head)$/i.test(method) ? request.query(fields) : request.form(fields);
  }

  /**
   * Stores values in this client's session, for example to sign a user in. With `hostSessions()` this is not possible,
   * and the next request rejects with `E_HOST_SESSION`.
   *
   * @example
   * const client = testClient(router).withSession({ user: 7 });
   */
  withSession(values: Readonly<Record<string, unknown>>): this {
    this.#browser.changeSession((session) => {
      for (const [key, value] of Object.entries(values)) session.set(key, value);
    });
    return this;
  }

  /** Stores a cookie, which the client sends with later requests. */
  withCookie(name: string, value: string): this {
    this.#browser.setCookie(serializeCookie(name, value, {}));
    return this;
  }

  #verb(method: string): Verb {
    return (url, fields) => this.sendRequest(method, url, fields);
  }
}

function listenerOf(app: App): RequestListener {
  if (app instanceof Server) return (req, res) => app.emit('request', req, res);
  if (typeof app === 'function') return app as RequestListener;
  // Call Koa's callback() on every request, so that middleware added later in a test takes effect.
  return (req, res) => (app.callback() as RequestListener)(req, res);
}

/**
 * Creates a client that sends real HTTP requests to a router over loopback. Like a browser, it keeps cookies and sends
 * the headers of a same-origin request.
 *
 * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` if an option is unknown or has the wrong type.
 * @example
 * const client = testClient(router);
 * await client.get('/profile').assertOk().assertSee('My profile');
 */
export function testClient(router: AnyRouter, options: TestClientOptions = {}): TestClient {
  checkOptions(options, clientOptions);
  return new TestClient(router, options);
}
