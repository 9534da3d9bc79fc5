import { shortPath } from '../../../common/call-site.js';
import { isBothwaysError } from '../../../common/errors.js';
import type { DeclarationWarning } from '../../../common/warnings.js';

// Text that is copied from a web page often holds no-break spaces. They look like spaces, but YAML reads them as
// letters, so the file fails with a message about something else, or loads with a wrong key or value.

const ODD = String.raw`[\u00A0\u2000-\u200B\u202F\u3000]`;
const KEY = String.raw`(?:'[^']*'|"[^"]*"|[\w@.]+)`;
/** An odd space in the indentation, on either side of a key's colon, or at the end of a line that has no comment. */
const MISPLACED = new RegExp(String.raw`^[ \t-]*(?:${KEY}: *|${KEY} *(?=${ODD}+ *:))?(${ODD})|^[^#]*(${ODD}) *$`);

/** Describes the first line on which an odd space stands where YAML expects a plain one. */
export function oddSpaceIn(text: string, file: string): DeclarationWarning | undefined {
  for (const [index, line] of text.split('\n').entries()) {
    const [, inside, character = inside] = MISPLACED.exec(line) ?? [];
    if (character === undefined) continue;
    const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    const name = character === '\u00A0' ? 'a no-break space' : 'an unusual space';
    return {
      code: 'BOTHWAYS_FLOW_ODD_SPACE',
      problem: `Line ${index + 1} holds ${name} (U+${code}), which YAML reads as a letter.`,
      remedy: 'Replace it with an ordinary space.',
      source: `${shortPath(file)}:${index + 1}`,
    };
  }
  return undefined;
}

/** Puts the odd space ahead of the message of an error that the same file caused. */
export function blameOddSpace(error: unknown, { problem, remedy, source }: DeclarationWarning): void {
  if (!isBothwaysError(error)) return;
  error.message = `${problem} ${remedy}\n  At ${source.toString()}\n  It probably caused this: ${error.message}`;
}
