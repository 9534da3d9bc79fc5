import { keysOf } from '../common/field-path.js';

/** The key of the errors that are about the input as a whole. */
export const WHOLE_INPUT = '_form';

/** Among the old input: the public path that the refused form was sent to. */
export const SENT_TO = '_sentTo';

/** A name as a form has to send it for its value to nest: `crew[0][name]`. */
export function controlName(name: string, isList: boolean): string {
  const [first = '', ...rest] = keysOf(name);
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
  const words = wordsOf(keysOf(name).findLast((key) => !/^\d+$/.test(key)) ?? name).join(' ');
  return words.replace(/^./u, (first) => first.toUpperCase());
}
