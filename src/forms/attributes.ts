import { BothwaysError, describe } from '../common/errors.js';
import { type Html, html } from '../http/html.js';

/**
 * HTML attributes by name. `true` renders the bare name, and `false`, `null` and `undefined` omit the attribute.
 * Enumerated attributes such as `aria-*` and `data-*` render booleans as "true" and "false".
 */
export type Attributes = Readonly<Record<string, unknown>>;

/** Attributes that take the strings "true" and "false" instead of being present or absent. */
const ENUMERATED = /^(?:aria-|data-|spellcheck$|draggable$|contenteditable$)/;
const TOKEN_LISTS = new Set(['class', 'aria-describedby']);

/** Renders attributes, each with a leading space. Later layers win, but append to `class` and `aria-describedby`. */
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
  if (typeof value === 'boolean' && !ENUMERATED.test(name)) return value && html` ${name}`;
  // Convert to a string, so that `Html` values are escaped too.
  return html` ${name}="${String(value as string)}"`;
}
