import { type RequestListener, Server } from 'node:http';
import { aString, checkOptions, recordOf, rule, shape } from '../../src/common/options.js';
import { writeCookie } from '../../src/http/cookies.js';
import type { AnyRouter } from '../../src/routing/router.js';
import type { FormFields } from './bodies.js';
import { Browser } from './browser.js';
import { PendingRequest, type TestRequest } from './test-request.js';

/** The options of `testClient`. */
export interface TestClientOptions {
  /** Your own Koa app, Express app, server or listener, with the router in it. By default an empty app of its host. */
  app?: { callback(): unknown } | ((req: never, res: never) => unknown) | Server | undefined;
  /** Sent with every request. */
  headers?: Readonly<Record<string, string>> | undefined;
}

type App = NonNullable<TestClientOptions['app']>;

/** Starts a request. The fields are the query of a GET or a HEAD, and the form of any other. */
type Verb = (url: string | URL, fields?: FormFields) => TestRequest;

const clientOptions = shape<TestClientOptions>({
  app: rule('a Koa app, an Express app, a server or a listener', (value) => {
    return typeof value === 'function' || value instanceof Server || typeof Object(value).callback === 'function';
  }),
  headers: recordOf(aString),
});

/** One visitor of a site, with cookies of their own. It holds nothing open between requests. */
export class TestClient {
  readonly get = this.#verb('GET');
  readonly head = this.#verb('HEAD');
  readonly post = this.#verb('POST');
  readonly put = this.#verb('PUT');
  readonly patch = this.#verb('PATCH');
  readonly delete = this.#verb('DELETE');
  readonly options = this.#verb('OPTIONS');
  readonly trace = this.#verb('TRACE');
  /** Runs in memory, past the app, since Node hands CONNECT to no middleware. */
  readonly connect = this.#verb('CONNECT');
  readonly #browser: Browser;
  readonly #headers: Readonly<Record<string, string>>;

  /** @internal */
  constructor(router: AnyRouter, { app, headers = {} }: TestClientOptions) {
    this.#browser = new Browser(router, app && listenerOf(app));
    this.#headers = headers;
  }

  /** Starts a request with any method. */
  sendRequest(method: string, url: string | URL, fields?: FormFields): TestRequest {
    const request = (new PendingRequest(this.#browser, method.toUpperCase(), url) as TestRequest).set(this.#headers);
    if (fields === undefined) return request;
    return /^(?:get|head)$/i.test(method) ? request.query(fields) : request.form(fields);
  }

  /** Puts values in this visitor's session, such as the user who is signed in. */
  withSession(values: Readonly<Record<string, unknown>>): this {
    this.#browser.changeSession((session) => {
      for (const [key, value] of Object.entries(values)) session.set(key, value);
    });
    return this;
  }

  /** Gives this visitor a cookie. */
  withCookie(name: string, value: string): this {
    this.#browser.setCookie(writeCookie(name, value, {}));
    return this;
  }

  #verb(method: string): Verb {
    return (url, fields) => this.sendRequest(method, url, fields);
  }
}

function listenerOf(app: App): RequestListener {
  if (app instanceof Server) return (req, res) => app.emit('request', req, res);
  if (typeof app === 'function') return app as RequestListener;
  // For each request, so that middleware which a test adds later counts.
  return (req, res) => (app.callback() as RequestListener)(req, res);
}

/**
 * A client that sends real HTTP requests to a router, as a browser on its site would.
 *
 * @example
 * const client = testClient(router);
 * await client.get('/profile').assertOk().assertSee('My profile');
 */
export function testClient(router: AnyRouter, options: TestClientOptions = {}): TestClient {
  checkOptions(options, clientOptions);
  return new TestClient(router, options);
}
