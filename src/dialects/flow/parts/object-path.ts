import { describe } from '../../../common/errors.js';
import { throwAt } from '../../../common/throw-at.js';
import { PatternError } from '../../../pattern/pattern-error.js';
import { toUriText } from '../../../uri/binding-value.js';
import { formatDate } from './date-format.js';
import { slugOf } from './slug.js';

interface Property {
  readonly name: string;
  readonly format: string | undefined;
}

/** The `uriPattern` of an object route part, such as `{category.title}/{created:Y-m}/{name}`. */
export class ObjectPath {
  readonly pattern: string;
  /** The maximum number of segments in a generated path. */
  readonly segments: number;
  readonly #pieces: readonly (string | Property)[];
  readonly #source: string;

  constructor(pattern: string, source: string) {
    this.pattern = pattern;
    this.#source = source;
    this.#pieces = Array.from(pattern.matchAll(/\{([^{}:]+)(?::([^{}]+))?\}|[^{}]+|[{}]/g), (found) => {
      const [token, name, format] = found;
      if (name !== undefined) return { name: name.trim(), format };
      if (token !== '{' && token !== '}') return token;
      const [problem, remedy] = ['This brace encloses no property.', 'Write one like {name} or {created:Y-m}.'];
      throw new PatternError({ pattern, index: found.index, problem, remedy, source });
    });
    this.segments = this.#pieces
      .filter((piece) => typeof piece === 'string')
      .join('')
      .split('/').length;
  }

  /** Builds an object's preferred path, before collision suffixes and percent-encoding. It may be empty. */
  async of(object: object): Promise<string> {
    let path = '';
    for (const piece of this.#pieces) {
      path += typeof piece === 'string' ? piece : await slugOf(await this.#read(object, piece));
    }
    // Clients and proxies drop segments that are empty, "." or "..".
    return path
      .split('/')
      .filter((segment) => !/^\.{0,2}$/.test(segment))
      .join('/');
  }

  async #read(object: object, { name, format }: Property): Promise<string> {
    let value: unknown = object;
    for (const key of name.split('.')) value = await (value as Record<string, unknown> | null | undefined)?.[key];
    if (value === undefined || value === null) return '';

    const isDate = value instanceof Date || (format !== undefined && typeof value === 'string');
    const date = new Date(isDate ? (value as Date | string) : Number.NaN);
    if (!Number.isNaN(date.getTime())) return formatDate(date, format ?? 'Y-m-d');
    const text = toUriText(value);
    if (text !== undefined) return text;
    const problem = `Cannot write ${describe(value)} as {${name}}. Name a text, a number or a valid date.`;
    return throwAt('E_URI_VALUE', problem, this.#source);
  }
}
