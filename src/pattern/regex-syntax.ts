/** Walks over a regex, skipping escapes and character classes, and yields the offset of every other character. */
export function* bareCharacters(regex: string, from = 0): Generator<number> {
  let inClass = false;
  for (let index = from; index < regex.length; index++) {
    const character = regex[index];
    if (character === '\\') index++;
    else if (inClass) inClass = character !== ']';
    else if (character === '[') inClass = true;
    else yield index;
  }
}

/** The offset of the bracket that closes the `{` or `(` at `open`, or -1. */
export function closingBracket(regex: string, open: number): number {
  const closer = regex[open] === '{' ? '}' : ')';
  let depth = 0;
  for (const index of bareCharacters(regex, open)) {
    if (regex[index] === regex[open]) depth++;
    else if (regex[index] === closer && --depth === 0) return index;
  }
  return -1;
}

/** Whether a constraint is meant to cross segments: it starts with `.*` or `.+`, or has a slash outside a class. */
export function spansSegments(regex: string): boolean {
  const unescaped = regex.replace(/\\./gs, (escaped) => (escaped === '\\/' ? '/' : escaped));
  return /^\^?\.[*+]/.test(regex) || [...bareCharacters(unescaped)].some((index) => unescaped[index] === '/');
}

/** The key of each capture group: its name, or else its number among the unnamed ones, from 0. */
export function captureKeys(regex: string): string[] {
  const keys: string[] = [];
  let unnamed = 0;
  for (const index of bareCharacters(regex)) {
    if (regex[index] !== '(') continue;
    const name = /^\(\?<([^=!>][^>]*)>/.exec(regex.slice(index))?.[1];
    if (name !== undefined) keys.push(name);
    else if (regex[index + 1] !== '?') keys.push(String(unnamed++));
  }
  return keys;
}
