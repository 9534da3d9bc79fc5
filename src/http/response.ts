import { brand } from '../common/brand.js';
import { BothwaysError, describe } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';
import { checkOptions, shape } from '../common/options.js';
import { type CookieOptions, cookieRules, requiresSecure, serializeCookie } from './cookies.js';
import { expandType } from './media-types.js';

export type ResponseHeaders = Record<string, string | string[] | undefined>;

/** Metadata that a response carries for the pipeline, and that is not sent. Most responses have none. */
export interface Extras {
  flash?: [key: string, value: unknown][];
  /** The Set-Cookie headers that get `Secure` if the request came over https. */
  secureOnHttps?: string[];
  /** Whether native code has already started to send this response. Its body is then buffered by the adapter. */
  isStartedByHost?: boolean;
  /** The view that the body was rendered from. */
  view?: { name: string; data: Readonly<Record<string, unknown>> };
}

export const EXTRAS = Symbol.for('bothways.extras');

const cookieOptions = shape<CookieOptions>(cookieRules);

/**
 * An HTTP response. Middleware and response processors can change it until it is sent. You can subclass it, but the
 * router works on a copy that lacks `#private` fields.
 *
 * @example
 * return new HttpResponse(202, { queued: true }).header('Retry-After', 30);
 */
export class HttpResponse {
  /** The HTTP status code. */
  status: number;
  /** The response headers, keyed by lowercase name. Use {@link header} to set one with validation. */
  headers: ResponseHeaders = {};
  /** The body: any value that a handler may return, or `undefined` for none. JSON is serialized only when sent. */
  body: unknown;
  /** @internal */
  declare [EXTRAS]?: Extras;

  /**
   * Creates a response. `status` defaults to 200.
   *
   * @throws `E_INVALID_STATUS` if `status` is not an integer from 200 to 599.
   */
  constructor(status = 200, body?: unknown, headers?: Readonly<Record<string, string | number | readonly string[]>>) {
    if (!Number.isInteger(status) || status < 200 || status > 599) {
      throw new BothwaysError(
        'E_INVALID_STATUS',
        `A response needs a status from 200 to 599, not ${describe(status)}.`,
      );
    }
    this.status = status;
    this.body = body;
    if (headers) for (const [name, value] of Object.entries(headers)) this.header(name, value);
  }

  /**
   * Sets a header, replacing any previous value. `undefined` removes the header.
   *
   * @throws A TypeError if the name or the value contains an invalid character, such as a line break.
   */
  header(name: string, value: string | number | readonly string[] | undefined): this {
    const { validateHeaderName, validateHeaderValue } = onDemand.http();
    validateHeaderName(name);
    if (value === undefined) {
      delete this.headers[name.toLowerCase()];
      return this;
    }
    const text = typeof value === 'object' ? [...value] : String(value);
    for (const line of [text].flat()) validateHeaderValue(name, line);
    this.headers[name.toLowerCase()] = text;
    return this;
  }

  /**
   * Sets a cookie. By default it has the path `/`, and is HttpOnly, SameSite=Lax and, on HTTPS, Secure. A value of
   * `null` deletes the cookie.
   *
   * @throws `E_UNKNOWN_OPTION` for an unknown option, or `E_INVALID_OPTION` for an invalid value.
   * @example
   * return redirect('/').cookie('theme', 'dark', { maxAge: '30d' });
   */
  cookie(name: string, value: string | null, options: CookieOptions = {}): this {
    checkOptions(options, cookieOptions);
    const secure = options.secure ?? (requiresSecure(name, options) || undefined);
    const line = serializeCookie(name, value, { ...options, secure });
    this.headers['set-cookie'] = [this.headers['set-cookie'] ?? [], line].flat();
    if (secure === undefined) (extrasOf(this).secureOnHttps ??= []).push(line);
    return this;
  }

  /**
   * Sets the Content-Type from a media type, or from an extension such as `'csv'`.
   *
   * @throws `E_UNKNOWN_TYPE` for an unknown extension.
   */
  contentType(type: string): this {
    return this.header('content-type', expandType(type));
  }

  /**
   * Stores a flash value in the session, for the next request that opens the session.
   *
   * @example
   * return redirect('/flights').flash('notice', 'Saved.');
   */
  flash(key: string, value: unknown): this {
    (extrasOf(this).flash ??= []).push([key, value]);
    return this;
  }
}

export const isResponse = brand(HttpResponse, 'HttpResponse');

export function extrasOf(response: HttpResponse): Extras {
  return (response[EXTRAS] ??= {});
}

/** Returns a shallow copy that is safe to mutate. The app may reuse the original for other requests. */
export function cloneResponse(response: HttpResponse): HttpResponse {
  const prototype = Object.getPrototypeOf(response) as object;
  const copy: HttpResponse =
    prototype === HttpResponse.prototype ? new HttpResponse() : Object.assign(Object.create(prototype), response);
  copy.status = response.status;
  copy.body = response.body;
  copy.headers = { ...response.headers };
  const extras = response[EXTRAS];
  if (extras) copy[EXTRAS] = { ...extras, flash: extras.flash?.slice(), secureOnHttps: extras.secureOnHttps?.slice() };
  return copy;
}

/** Merges Vary header values, and removes duplicate field names. */
export function mergeVary(...values: readonly (string | number | readonly string[] | undefined)[]): string {
  const fields = values.flatMap((value) => String(value ?? '').split(',')).map((field) => field.trim());
  const distinct = new Map(fields.filter(Boolean).map((field) => [field.toLowerCase(), field]));
  return distinct.has('*') ? '*' : [...distinct.values()].join(', ');
}
