import { splitFieldPath } from '../common/field-path.js';

/** The error key for issues with the whole input rather than one field. */
export const WHOLE_INPUT = '_form';

/**
 * The hidden field in which a form on a prefetched page names that page. The browser shows such a page without another
 * request, so the session cannot know whether the visitor is on it.
 */
export const SENT_FROM = '_sentFrom';

/** The old-input key that records the public path the failed form was submitted to. */
export const SENT_TO = '_sentTo';

/** The old-input key that records the failed form's method, after any override. */
export const SENT_WITH = '_sentWith';

/** Converts a field name to the bracket notation that is parsed as nested data: `crew[0][name]`. */
export function controlName(name: string, isList: boolean): string {
  const [first = '', ...rest] = splitFieldPath(name);
  return first + rest.map((key) => `[${key}]`).join('') + (isList || name.endsWith('[]') ? '[]' : '');
}

/** The lower-case words of `firstName` or `first_name`. */
export function wordsOf(key: string): string[] {
  return (
    key
      .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
      .toLowerCase()
      .match(/[\p{L}\p{M}]+|\d+/gu) ?? []
  );
}

/** "First name" for `crew.0.firstName`. */
export function labelFor(name: string): string {
  const words = wordsOf(splitFieldPath(name).findLast((key) => !/^\d+$/.test(key)) ?? name).join(' ');
  return words.replace(/^./u, (first) => first.toUpperCase());
}
