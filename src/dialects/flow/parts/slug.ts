/** The scripts that slugify can write in ASCII. It would drop all others, such as Chinese, so those stay as they are. */
const ALPHABETIC =
  /[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{sc=Armenian}\p{sc=Georgian}\p{sc=Arabic}][\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{sc=Armenian}\p{sc=Georgian}\p{sc=Arabic}\p{sc=Inherited}]*/gu;

/** Counted in characters, each of which may take twelve in a URL. */
const MAX_LENGTH = 100;

/** A text as it stands for an object in a path, unescaped: letters and digits, dots, and single hyphens between them. */
export async function slugOf(text: string): Promise<string> {
  const { default: slugify } = await import('@sindresorhus/slugify');
  const inAscii = (word: string) => slugify(word, { lowercase: false, decamelize: false, separator: '' }) || word;
  const slug = text
    .normalize('NFKC')
    .replace(/[\s+_\p{Pd}]/gu, '-')
    .replace(/[^\p{L}\p{M}\p{N}.-]|\p{Variation_Selector}/gu, '')
    .replace(ALPHABETIC, inAscii)
    .replace(/-+/g, '-');
  return Array.from(slug).slice(0, MAX_LENGTH).join('').replace(/^-|-$/g, '');
}
