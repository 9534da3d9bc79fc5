import { describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';

/** One `key = value` of an ini file. */
export interface IniEntry {
  /** The section name in its original letter case. Entries before the first header belong to `globals`. */
  readonly section: string;
  readonly key: string;
  readonly value: string;
  /** The entry's location, as `file:line`. */
  readonly source: string;
}

const HEADER = /^\[([^\]]*)\]\s*(?:[;#].*)?$/;
/** A line that says nothing: an empty one, a rule of dashes, or a colon that was meant as a semicolon. */
const FILLER = /^[\s:.,*~_-]*$/;
const VALUE_TOKEN = /"[^"]*"|\([^()]*\)|\s;|./gs;

/**
 * Parses an ini file. The first `=` separates the key from the value, `;` or `#` starts a comment line, and a trailing
 * backslash continues the line.
 */
export function parseIni(content: string, file: string): IniEntry[] {
  const entries: IniEntry[] = [];
  const lines = content.split('\n').map((line) => line.trim());
  let section = 'globals';
  for (let index = 0; index < lines.length; index++) {
    const source = `${file}:${index + 1}`;
    let line = lines[index]!;
    if (FILLER.test(line) || /^[;#]/.test(line)) continue;
    while (/\s\\$|[,=]\\$/.test(line)) line = line.slice(0, -1) + (lines[++index] ?? '');

    const header = HEADER.exec(line)?.[1]!.trim();
    const split = line.indexOf('=');
    if (header) section = header;
    else if (split > 0 && !line.startsWith('[')) {
      entries.push({ section, key: line.slice(0, split).trim(), value: line.slice(split + 1).trim(), source });
    } else {
      const remedy = 'Write a [section], a key = value such as GET /about = Page->about, or a ; comment.';
      throwAt('E_INI_SYNTAX', `Cannot read the line ${describe(line)}. ${remedy}`, source);
    }
  }
  return entries;
}

/** Splits a value at commas that are outside quotes and parentheses, and drops a trailing ` ; comment`. */
export function fieldsOf(value: string, source: string): string[] {
  const fields = [''];
  for (const [piece] of value.matchAll(VALUE_TOKEN)) {
    if (/^\s;/.test(piece)) break;
    if (piece === ',') fields.push('');
    else fields[fields.length - 1] += piece;
  }
  return fields.map((field) => {
    const quoted = /^"((?:[^"]|"")*)"$/.exec(field.trim())?.[1];
    if (quoted !== undefined) return quoted.replaceAll('""', '"');
    if (!field.includes('"')) return field.trim();
    return throwAt(
      'E_INI_SYNTAX',
      `A quote is misplaced in ${describe(value)}. Put quotes around a whole value.`,
      source,
    );
  });
}
