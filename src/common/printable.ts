import { inspect } from 'node:util';

/** Escapes control characters, so that text from the app or the user cannot inject terminal escape sequences. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => inspect(character).slice(1, -1));
}

/** Like {@link printable}, but keeps line breaks and tabs. */
export function printableLines(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(/[^\n\t]+/g, printable);
}
