import { brand } from '../common/brand.js';
import { BothwaysError, describe } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';
import { checkOptions, shape } from '../common/options.js';
import { type CookieOptions, cookieRules, writeCookie } from './cookies.js';
import { expandType } from './media-types.js';

export type ResponseHeaders = Record<string, string | string[] | undefined>;

/** What a response carries for the pipeline besides what it sends. Most responses have none of it. */
export interface Extras {
  flash?: [key: string, value: unknown][];
  /** The Set-Cookie headers that get `Secure` if the request came over https. */
  secureOnHttps?: string[];
  /** Whether native code has begun to send it, and its body is on the way. */
  isBegun?: boolean;
  /** The view that the body was rendered from. */
  view?: { name: string; data: Readonly<Record<string, unknown>> };
}

export const EXTRAS = Symbol.for('bothways.extras');

const cookieOptions = shape<CookieOptions>(cookieRules);

/**
 * What is sent back. Middleware and processors may change it until then, and you may subclass it.
 *
 * @example
 * return new HttpResponse(202, { queued: true }).header('Retry-After', 30);
 */
export class HttpResponse {
  status: number;
  /** By lower-case name. */
  headers: ResponseHeaders = {};
  /** Anything that a handler may return; `undefined` for none. JSON stays a value until it is sent. */
  body: unknown;
  /** @internal */
  declare [EXTRAS]?: Extras;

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

  /** Sets a header; `undefined` removes it. Throws if the value could break out of its line. */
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

  /** Adds a cookie: HttpOnly, SameSite=Lax, and Secure on https, unless you say otherwise. `null` removes it. */
  cookie(name: string, value: string | null, options: CookieOptions = {}): this {
    checkOptions(options, cookieOptions);
    const line = writeCookie(name, value, options);
    this.headers['set-cookie'] = [this.headers['set-cookie'] ?? [], line].flat();
    if (options.secure === undefined) (extrasOf(this).secureOnHttps ??= []).push(line);
    return this;
  }

  /** Sets the Content-Type, from a media type or an extension such as `'csv'`. */
  contentType(type: string): this {
    return this.header('content-type', expandType(type));
  }

  /** Puts a value in the session for the next request. */
  flash(key: string, value: unknown): this {
    (extrasOf(this).flash ??= []).push([key, value]);
    return this;
  }
}

export const isResponse = brand(HttpResponse, 'HttpResponse');

export function extrasOf(response: HttpResponse): Extras {
  return (response[EXTRAS] ??= {});
}

/** A response that can be changed without touching the original, which the app may hand to other requests too. */
export function copyOf(response: HttpResponse): HttpResponse {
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

/** The value of a Vary header that names the fields of both. */
export function mergeVary(...values: readonly (string | number | readonly string[] | undefined)[]): string {
  const fields = values.flatMap((value) => String(value ?? '').split(',')).map((field) => field.trim());
  const distinct = new Map(fields.filter(Boolean).map((field) => [field.toLowerCase(), field]));
  return distinct.has('*') ? '*' : [...distinct.values()].join(', ');
}
