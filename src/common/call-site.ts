import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Where something was declared, printed as `file:line`. Route file loaders pass a plain string in that form. */
export type Source = { toString(): string };

const FRAME = /^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):\d+\)?$/;
const FRAMES_KEPT = 10;

/** Captures where user code called the library. The stack trace is formatted lazily, on the first `toString()`. */
export class CallSite {
  readonly #trace: Error;
  readonly #skipsPackages: boolean;
  #text: string | undefined;

  /** With `skipsPackages`, the call may have come through other installed packages. */
  constructor(options?: { skipsPackages: boolean }) {
    this.#skipsPackages = options?.skipsPackages ?? false;
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = FRAMES_KEPT;
    this.#trace = new Error();
    Error.stackTraceLimit = limit;
  }

  toString(): string {
    this.#text ??= firstUserFrame(String(this.#trace.stack), this.#skipsPackages);
    return this.#text;
  }
}

function firstUserFrame(stack: string, skipsPackages: boolean): string {
  const frames = stack.split('\n').flatMap((line) => {
    const [, file, row] = FRAME.exec(line) ?? [];
    if (file === undefined || file.startsWith('node:')) return [];
    return { file: file.startsWith('file:') ? fileURLToPath(file) : file, row };
  });
  // The first frame is this file, which is two directories below the package root.
  const root = join(dirname(frames[0]?.file ?? '.'), '..', '..');
  const libraryFolders = ['src', 'adapters'].map((folder) => join(root, folder) + sep);
  const isSkipped = (file: string) =>
    libraryFolders.some((folder) => file.startsWith(folder)) ||
    (skipsPackages && file.includes(`${sep}node_modules${sep}`));
  const frame = frames.find(({ file }) => !isSkipped(file));
  return frame ? `${shortPath(frame.file)}:${frame.row}` : 'an unknown place';
}

/** Shortens a path for display: relative to the working directory if it is inside it, otherwise unchanged. */
export function shortPath(file: string): string {
  const short = relative(process.cwd(), file);
  return short.startsWith('..') || isAbsolute(short) ? file : short;
}
