import { BothwaysError, describe } from '../common/errors.js';
import { type Html, html } from '../http/html.js';

/** HTML attributes. `true` writes the bare name; `false`, `null` and `undefined` write nothing. */
export type Attributes = Readonly<Record<string, unknown>>;

/** These take the words "true" and "false". */
const SPELT_OUT = /^(?:aria-|data-|spellcheck$|draggable$|contenteditable$)/;
const TOKEN_LISTS = new Set(['class', 'aria-describedby']);

/** Writes attributes, each after a space. A later layer wins, but adds to `class` and `aria-describedby`. */
export function attributes(...layers: readonly (Attributes | undefined)[]): Html {
  const merged = new Map<string, unknown>();
  for (const [name, value] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    if (!/^[a-z_:@][\w:.@-]*$/i.test(name)) {
      throw new BothwaysError('E_INVALID_ATTRIBUTE', `${describe(name)} cannot be the name of an HTML attribute.`);
    }
    if (value === undefined) continue;
    merged.set(name, TOKEN_LISTS.has(name) ? [merged.get(name), value].filter(Boolean).join(' ') || null : value);
  }
  return html`${[...merged].map(([name, value]) => attribute(name, value))}`;
}

function attribute(name: string, value: unknown): Html | false {
  if (value === null) return false;
  if (typeof value === 'boolean' && !SPELT_OUT.test(name)) return value && html` ${name}`;
  // As a string, so that `html` values are escaped here too.
  return html` ${name}="${String(value as string)}"`;
}
