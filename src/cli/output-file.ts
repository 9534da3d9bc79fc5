import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, relative } from 'node:path';
import { BothwaysError } from '../common/errors.js';
import { type Arguments, type CommandContext, type CommandOption, type CommandResult, ExitCode } from './command.js';

export const CHECK_OPTION: CommandOption = { help: 'Write nothing, and fail if the file is out of date' };

export interface GeneratedFile {
  readonly file: string;
  readonly text: string;
  /** Recognizes a file of this kind. A non-empty file that does not match is never overwritten. */
  readonly marker: RegExp;
  /** A summary of the content for messages, such as `12 routes`. */
  readonly summary: string;
}

/** Prints generated text to stdout instead of a file. Rejects `--check`, which needs a file to compare with. */
export function printGenerated(lines: readonly string[], args: Arguments): CommandResult {
  if (args.has('check'))
    throw new BothwaysError('E_INVALID_ARGUMENT', '--check needs a file. Name it with --out FILE.');
  return { lines };
}

/** Writes a generated file if its content has changed. With `--check`, only reports whether it is out of date. */
export async function writeGenerated(
  { file, text, marker, summary }: GeneratedFile,
  args: Arguments,
  context: CommandContext,
): Promise<CommandResult> {
  const name = relative(context.cwd, file);
  const throwUnwritable = (problem: string): never => {
    throw new BothwaysError(
      'E_FILE_UNWRITABLE',
      `Cannot write ${name || '.'}: ${problem}\n  Choose another file with --out.`,
    );
  };
  const old = await readFile(file, 'utf8').catch((error: NodeJS.ErrnoException) =>
    error.code === 'ENOENT' ? '' : throwUnwritable(error.message),
  );
  const changed = old.replaceAll('\r\n', '\n') !== text;
  const json = { file: name, changed };
  if (!changed) return { json, lines: [`${name} is up to date, with ${summary}.`] };
  if (args.has('check')) {
    return { exit: ExitCode.FAILED, json, lines: [`${name} is out of date. Run this again without --check.`] };
  }
  if (old.trim() !== '' && !marker.test(old)) throwUnwritable('it holds something else, which would be lost.');
  await mkdir(dirname(file), { recursive: true })
    .then(() => writeFile(file, text))
    .catch((error: Error) => throwUnwritable(error.message));
  return { json, lines: [`Wrote ${name}, with ${summary}.`] };
}
