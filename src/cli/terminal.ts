import { inspect, stripVTControlCharacters } from 'node:util';
import type { Output } from '../shell-requests/run.js';

const STYLES = { bold: [1, 22], dim: [2, 22], red: [31, 39], green: [32, 39], yellow: [33, 39], cyan: [36, 39] };
const WIDE = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}]/gu;

export type Paint = Readonly<Record<keyof typeof STYLES, (text: string) => string>>;

/** Colours for a terminal that wants them, and plain text for anything else. */
export function paintFor({ isTTY }: Output, env: NodeJS.ProcessEnv): Paint {
  const isOn = isTTY === true && !env.NO_COLOR && env.TERM !== 'dumb';
  const styles = Object.entries(STYLES).map(([name, [open, close]]) => [
    name,
    (text: string) => (isOn && text !== '' ? `\x1b[${open}m${text}\x1b[${close}m` : text),
  ]);
  return Object.fromEntries(styles) as Paint;
}

/** Text of the app's or the user's, with its control characters spelt out, so that it cannot steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => inspect(character).slice(1, -1));
}

/** Any value on one line. */
export function shown(value: unknown): string {
  return inspect(value, { depth: 6, breakLength: Infinity, compact: true });
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

function widthOf(cell: string): number {
  return Array.from(
    stripVTControlCharacters(cell)
      .replace(/\p{Mn}/gu, '')
      .replace(WIDE, '..'),
  ).length;
}

/** Aligns cells. A column without any text is left out. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, widthOf(cell));
  return rows.map((row) =>
    row
      .flatMap((cell, at) => (widths[at] ? cell + ' '.repeat(widths[at] - widthOf(cell)) : []))
      .join('  ')
      .trimEnd(),
  );
}

/** A label, and beside it one line or several. One with nothing to say is left out. */
export function facts(
  entries: Readonly<Record<string, string | readonly string[] | undefined>>,
  paint: Paint,
): string[] {
  return columns(
    Object.entries(entries).flatMap(([label, lines = []]) =>
      [lines].flat().map((line, at) => [at === 0 ? paint.dim(label) : '', line]),
    ),
  );
}

/** One aligned line for each value. */
export function valueLines(values: object = {}): string[] {
  return columns(Object.entries(values).map(([name, value]) => [printable(name), shown(value)]));
}
