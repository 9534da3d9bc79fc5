import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, relative } from 'node:path';
import { BothwaysError } from '../common/errors.js';
import { type Arguments, type Context, Exit, type Option, type Report } from './command.js';

export const CHECK_OPTION: Option = { help: 'Write nothing, and fail if the file is out of date' };

export interface Generated {
  readonly file: string;
  readonly text: string;
  /** Matches a file of this kind. No other is ever overwritten. */
  readonly mark: RegExp;
  /** What it holds, such as `12 routes`. */
  readonly contents: string;
}

/** Answers with the text itself, where no file is wanted. */
export function printed(lines: readonly string[], args: Arguments): Report {
  if (args.has('check'))
    throw new BothwaysError('E_INVALID_ARGUMENT', '--check needs a file. Name it with --out FILE.');
  return { lines };
}

/** Writes a generated file if it differs, or with `--check` only says whether it does. */
export async function deliver(
  { file, text, mark, contents }: Generated,
  args: Arguments,
  context: Context,
): Promise<Report> {
  const name = relative(context.cwd, file);
  const refuse = (problem: string): never => {
    throw new BothwaysError(
      'E_FILE_UNWRITABLE',
      `Cannot write ${name || '.'}: ${problem}\n  Choose another file with --out.`,
    );
  };
  const old = await readFile(file, 'utf8').catch((error: NodeJS.ErrnoException) =>
    error.code === 'ENOENT' ? '' : refuse(error.message),
  );
  const changed = old.replaceAll('\r\n', '\n') !== text;
  const json = { file: name, changed };
  if (!changed) return { json, lines: [`${name} is up to date, with ${contents}.`] };
  if (args.has('check')) {
    return { exit: Exit.FAILED, json, lines: [`${name} is out of date. Run this again without --check.`] };
  }
  if (old.trim() !== '' && !mark.test(old)) refuse('it holds something else, which would be lost.');
  await mkdir(dirname(file), { recursive: true })
    .then(() => writeFile(file, text))
    .catch((error: Error) => refuse(error.message));
  return { json, lines: [`Wrote ${name}, with ${contents}.`] };
}
