/** The scripts that can be transliterated to ASCII. Others, such as Chinese, are kept as they are. */
const ALPHABETIC =
  /[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{sc=Armenian}\p{sc=Georgian}\p{sc=Arabic}][\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{sc=Armenian}\p{sc=Georgian}\p{sc=Arabic}\p{sc=Inherited}]*/gu;

/** The limit is in code points. Each can take up to twelve characters when percent-encoded. */
const MAX_LENGTH = 100;

/** Converts text to a slug of letters, digits, dots and single inner hyphens. The slug is not percent-encoded. */
export async function slugOf(text: string): Promise<string> {
  const { default: transliterate } = await import('@sindresorhus/transliterate');
  const inAscii = (word: string) => transliterate(word).replace(/[^a-zA-Z\d]/g, '') || word;
  const slug = text
    .normalize('NFKC')
    .replace(/[\s+_\p{Pd}]/gu, '-')
    .replace(/[^\p{L}\p{M}\p{N}.-]|\p{Variation_Selector}/gu, '')
    .replace(ALPHABETIC, inAscii)
    .replace(/-+/g, '-');
  return Array.from(slug).slice(0, MAX_LENGTH).join('').replace(/^-|-$/g, '');
}
