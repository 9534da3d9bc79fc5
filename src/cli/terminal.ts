import { inspect, stripVTControlCharacters } from 'node:util';
import { printable } from '../common/printable.js';
import type { Output } from '../shell-requests/run.js';

const STYLES = { bold: [1, 22], dim: [2, 22], red: [31, 39], green: [32, 39], yellow: [33, 39], cyan: [36, 39] };
const WIDE = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}]/gu;

export type Colors = Readonly<Record<keyof typeof STYLES, (text: string) => string>>;

/** Returns ANSI styling functions. They return plain text if the output is not a TTY or has colours turned off. */
export function colorsFor({ isTTY }: Output, env: NodeJS.ProcessEnv): Colors {
  const isOn = isTTY === true && !env.NO_COLOR && env.TERM !== 'dumb';
  const styles = Object.entries(STYLES).map(([name, [open, close]]) => [
    name,
    (text: string) => (isOn && text !== '' ? `\x1b[${open}m${text}\x1b[${close}m` : text),
  ]);
  return Object.fromEntries(styles) as Colors;
}

/** Formats any value on one line. */
export function formatValue(value: unknown): string {
  return inspect(value, { depth: 6, breakLength: Infinity, compact: true });
}

export function pluralize(count: number, noun: string): string {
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

/** Aligns rows of cells into columns. Empty columns are omitted. */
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

/** Formats each entry as a label with its lines beside it. Entries without lines are omitted. */
export function labelledLines(
  entries: Readonly<Record<string, string | readonly string[] | undefined>>,
  colors: Colors,
): string[] {
  return columns(
    Object.entries(entries).flatMap(([label, lines = []]) =>
      [lines].flat().map((line, at) => [at === 0 ? colors.dim(label) : '', line]),
    ),
  );
}

/** Formats each property as an aligned line with its name and value. */
export function valueLines(values: object = {}): string[] {
  return columns(Object.entries(values).map(([name, value]) => [printable(name), formatValue(value)]));
}
