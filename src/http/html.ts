import { brand } from '../common/brand.js';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** Markup that is safe to send as it is. Made by the `html` tag. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }

  toJSON(): string {
    return this.#markup;
  }
}

export const isHtml = brand(Html, 'Html');

function interpolate(value: unknown): string {
  if (value === null || value === undefined || value === false) return '';
  if (isHtml(value)) return value.toString();
  if (Array.isArray(value)) return value.map(interpolate).join('');
  return String(value as string).replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}

/**
 * Writes HTML, and escapes every value but other `html`. Lists are joined; `null`, `undefined` and `false` write
 * nothing. Quote your attributes.
 *
 * @example
 * router.get('/hello/{name}', ({ params }) => html`<h1>Hello, ${params.name}</h1>`);
 */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  if (!Array.isArray(strings)) throw new TypeError('html is a template tag. Write html`…`, or html.raw(markup).');
  return new Html(
    values.reduce<string>((markup, value, at) => markup + interpolate(value) + strings[at + 1], strings[0]),
  );
}

/** Takes markup that you trust, such as the output of a sanitiser, without escaping it. */
html.raw = (markup: string): Html => new Html(markup);
