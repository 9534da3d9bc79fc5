/**
 * The segments that a path must start with to match one of the host's layers, in lower case. The first is the empty
 * string before the leading slash. The list may be shorter or vaguer than the layer's pattern, but never stricter: an
 * empty list fits every path.
 */
export type LeadingSegments = readonly string[];

/** Stands for any one segment. */
export const ANY_SEGMENT = '*';

/** The endings by which path-to-regexp 0.1, 6 and 8 demand a slash or the end of the path. */
const BOUNDARIES = new Set(
  ['', '\\/?', '(?:\\/$)?', '[\\/#\\?]?', '(?:[\\/#\\?](?=[]|$))?'].flatMap((slash) =>
    ['$', '(?:\\/|$)', '(?=\\/|$)', '(?=[\\/#\\?]|[]|$)'].map((end) => slash + end),
  ),
);

const TOKEN = /\\.|\[(?:\\.|[^\]\\])*\]|./gs;
const LITERAL = /^(?:\\\W|[^\\^$.|?*+()[\]{}])$/;

/** Reads them from a compiled RegExp, which means the same whichever path syntax and options produced it. */
export function leadingSegmentsOfRegExp({ source, flags }: RegExp): LeadingSegments {
  if (!source.startsWith('^') || /[^i]/.test(flags)) return [];
  const { text, rest } = readStart(source.slice(1));
  const segments = text.split('/').map(toIndexKey);
  return BOUNDARIES.has(rest) ? segments : segments.slice(0, -1);
}

/** Reads them from a path in the syntax of path-to-regexp 8, up to its first wildcard, optional part or escape. */
export function leadingSegmentsOfPath(path: string): LeadingSegments {
  const segments = path.replace(/\/+$/, '').split('/');
  const end = segments.findIndex((segment) => /[{*\\"]/.test(segment));
  return segments
    .slice(0, end === -1 ? undefined : end)
    .map((segment) => (segment.includes(':') ? ANY_SEGMENT : toIndexKey(segment)));
}

/** Outside ASCII, `toLowerCase` and a case-insensitive RegExp disagree, so such text counts as any segment. */
function toIndexKey(segment: string): string {
  return segment.includes(ANY_SEGMENT) || /[^ -~]/.test(segment) ? ANY_SEGMENT : segment.toLowerCase();
}

/**
 * Reads a regex for as long as it is fixed text, or a run of characters other than a slash, which `text` shows as
 * ANY_SEGMENT. `rest` is the source from the first part that is neither.
 */
function readStart(source: string): { text: string; rest: string } {
  const terms = splitTerms(source);
  if (terms.some(({ atom }) => atom === '|')) return { text: '', rest: source };
  let text = '';
  for (const { atom, isRepeated, index } of terms) {
    const group = /^\((?:\?:)?(?!\?)(.*)\)$/s.exec(atom)?.[1];
    const inner = group === undefined || isRepeated ? undefined : readStart(group);
    if (inner) text += inner.text;
    else if (/^\[\^\\?\//.test(atom)) text += ANY_SEGMENT;
    else if (LITERAL.test(atom) && !isRepeated) text += atom.at(-1);
    else return { text, rest: source.slice(index) };
    if (inner?.rest) return { text, rest: atom };
  }
  return { text, rest: '' };
}

/** Splits a regex into its top-level atoms: characters, escapes, classes and whole groups. */
function splitTerms(source: string): { atom: string; isRepeated: boolean; index: number }[] {
  const terms: ReturnType<typeof splitTerms> = [];
  let depth = 0;
  for (const { 0: token, index } of source.matchAll(TOKEN)) {
    const last = terms.at(-1);
    if (depth > 0) last!.atom += token;
    else if (last && '?*+{'.includes(token)) last.isRepeated = true;
    else terms.push({ atom: token, isRepeated: false, index });
    depth += Number(token === '(') - Number(token === ')');
  }
  return terms;
}
