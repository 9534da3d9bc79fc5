/** Inputs are truncated to this length, because the algorithm is quadratic and the text may come from a request. */
const LONGEST_COMPARED = 200;

/** The case-insensitive edit distance between two strings. Swapping two adjacent characters counts as one edit. */
export function editDistance(from: string, to: string): number {
  const a = from.slice(0, LONGEST_COMPARED).toLowerCase();
  const b = to.slice(0, LONGEST_COMPARED).toLowerCase();
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? older[j - 2]! + 1 : Infinity;
      row[j] = Math.min(previous[j]! + 1, row[j - 1]! + 1, previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1), swap);
    }
    older = previous;
    previous = row;
  }
  return previous[b.length]!;
}

/** ` Did you mean "x"?` if one of the choices is close to the word, else an empty string. */
export function didYouMean(word: string, choices: Iterable<string>): string {
  let best: string | undefined;
  let least = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const choice of choices) {
    const distance = editDistance(word, choice);
    if (distance < least) [best, least] = [choice, distance];
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}
