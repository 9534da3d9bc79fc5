/** Yields the offset of each character in a regex source that is outside escapes and character classes. */
export function* unescapedOffsets(regex: string, from = 0): Generator<number> {
  let inClass = false;
  for (let index = from; index < regex.length; index++) {
    const character = regex[index];
    if (character === '\\') index++;
    else if (inClass) inClass = character !== ']';
    else if (character === '[') inClass = true;
    else yield index;
  }
}

/** Returns the offset of the bracket that closes the `{` or `(` at `open`, or -1 if it is never closed. */
export function closingBracket(regex: string, open: number): number {
  const closer = regex[open] === '{' ? '}' : ')';
  let depth = 0;
  for (const index of unescapedOffsets(regex, open)) {
    if (regex[index] === regex[open]) depth++;
    else if (regex[index] === closer && --depth === 0) return index;
  }
  return -1;
}

/**
 * Whether a regex constraint is meant to span path segments: it starts with `.*` or `.+`, or contains a slash outside a
 * character class.
 */
export function spansSegments(regex: string): boolean {
  const unescaped = regex.replace(/\\./gs, (escaped) => (escaped === '\\/' ? '/' : escaped));
  return /^\^?\.[*+]/.test(regex) || [...unescapedOffsets(unescaped)].some((index) => unescaped[index] === '/');
}

/** Returns the `params` key of each capture group: its name, or its zero-based index among the unnamed groups. */
export function captureKeys(regex: string): string[] {
  const keys: string[] = [];
  let unnamed = 0;
  for (const index of unescapedOffsets(regex)) {
    if (regex[index] !== '(') continue;
    const name = /^\(\?<([^=!>][^>]*)>/.exec(regex.slice(index))?.[1];
    if (name !== undefined) keys.push(name);
    else if (regex[index + 1] !== '?') keys.push(String(unnamed++));
  }
  return keys;
}
