import { isThenable } from '../common/awaitable.js';
import { brand } from '../common/brand.js';
import { BothwaysError } from '../common/errors.js';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** HTML that is safe to send without further escaping. Create it with the `html` tag or `html.raw`. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  /** Returns the markup. */
  toString(): string {
    return this.#markup;
  }

  /** Returns the markup, so that it serializes as a JSON string. */
  toJSON(): string {
    return this.#markup;
  }
}

export const isHtml = brand(Html, 'Html');

function interpolate(value: unknown): string {
  if (value === null || value === undefined || value === false) return '';
  if (isHtml(value)) return value.toString();
  if (Array.isArray(value)) return value.map(interpolate).join('');
  if (isThenable(value)) throw promiseError();
  return String(value as string).replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}

function promiseError(): BothwaysError {
  return new BothwaysError(
    'E_PROMISE_IN_HTML',
    'A value in html is a promise. Put `await` before it, or `await Promise.all(…)` around a list of promises.',
  );
}

/** Nothing will await the promises of a template that has thrown, and an unhandled rejection would end the process. */
function ignoreRejections(value: unknown): void {
  if (Array.isArray(value)) value.forEach(ignoreRejections);
  else if (value instanceof Promise) value.catch(() => {});
}

/**
 * A template tag that builds HTML and escapes every interpolated value, except nested `html` results. Arrays are
 * concatenated, and `null`, `undefined` and `false` render as nothing. Always quote attribute values.
 *
 * @throws A TypeError if called with a string instead of as a template tag, and `E_PROMISE_IN_HTML` if a
 * value is a promise.
 * @example
 * router.get('/hello/{name}', ({ params }) => html`<h1>Hello, ${params.name}</h1>`);
 */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  if (!Array.isArray(strings)) throw new TypeError('html is a template tag. Write html`…`, or html.raw(markup).');
  try {
    return new Html(
      values.reduce<string>((markup, value, at) => markup + interpolate(value) + strings[at + 1], strings[0]),
    );
  } catch (error) {
    ignoreRejections(values);
    throw error;
  }
}

/** Marks trusted markup, such as the output of a sanitizer, as safe. The markup is not escaped. */
html.raw = (markup: string): Html => {
  if (!isThenable(markup)) return new Html(markup);
  ignoreRejections(markup);
  throw promiseError();
};
