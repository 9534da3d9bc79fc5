import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Where something was declared. It prints as `file:line`; a route file passes such a string itself. */
export type Source = { toString(): string };

const FRAME = /^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):\d+\)?$/;
const FRAMES_KEPT = 10;

/** The place in the user's code that called the library. The stack is formatted only if someone prints it. */
export class CallSite {
  readonly #trace: Error;
  #text: string | undefined;

  constructor() {
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = FRAMES_KEPT;
    this.#trace = new Error();
    Error.stackTraceLimit = limit;
  }

  toString(): string {
    this.#text ??= firstForeignFrame(String(this.#trace.stack));
    return this.#text;
  }
}

function firstForeignFrame(stack: string): string {
  const frames = stack.split('\n').flatMap((line) => {
    const [, file, row] = FRAME.exec(line) ?? [];
    if (file === undefined || file.startsWith('node:')) return [];
    return { file: file.startsWith('file:') ? fileURLToPath(file) : file, row };
  });
  // The first frame is this file, which lies two folders below the root of the library.
  const root = join(dirname(frames[0]?.file ?? '.'), '..', '..');
  const ours = ['src', 'adapters'].map((folder) => join(root, folder) + sep);
  const frame = frames.find(({ file }) => !ours.some((folder) => file.startsWith(folder)));
  return frame ? `${shortPath(frame.file)}:${frame.row}` : 'an unknown place';
}

/** A path as a person would type it: relative to the working directory where it lies inside it. */
export function shortPath(file: string): string {
  const short = relative(process.cwd(), file);
  return short.startsWith('..') || isAbsolute(short) ? file : short;
}
