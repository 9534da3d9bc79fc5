import { BothwaysError, describe } from '../common/errors.js';
import { text } from '../pattern/pattern.js';
import { type Pair, writeQuery } from '../uri/query.js';

const OPTION = /^(?<dashes>--?)(?<name>[^=]*)(?:=(?<value>.*))?$/s;

/**
 * The URL that a command line stands for: `/log/show?limit=50` or a whole URL as it is, or `log show --limit=50`.
 * Options may stand anywhere, and everything after `--` is a word.
 */
export function urlOfArguments(argv: readonly string[]): string {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const isOption = (argument: string, index: number) => index < end && /^-./s.test(argument);
  const words = argv.filter((argument, index) => index !== end && !isOption(argument, index));
  const options = writeQuery(argv.filter(isOption).flatMap(pairsOfOption));

  const [path, query] = /^(?:\/|https?:\/\/)/i.test(words[0] ?? '') ? webSyntax(words[0]!) : [shellSyntax(words), ''];
  const whole = [query, options].filter(Boolean).join('&');
  return whole === '' ? path : `${path}?${whole}`;
}

// Both escape a path as patterns do, and no further, so that the word `cache:clear` finds the route `/cache:clear`.

function webSyntax(url: string): [path: string, query: string] {
  const [, site, path, query = ''] = /^(https?:\/\/[^/?#]*)?([^?#]*)\??([^#]*)/i.exec(url)!;
  if (site !== undefined && !URL.canParse(site)) {
    throw new BothwaysError(
      'E_INVALID_ARGUMENT',
      `${describe(url)} has no valid host. Write https://example.com/path.`,
    );
  }
  return [(site === undefined ? '' : new URL(site).origin) + text(path || '/').text, query];
}

function shellSyntax(words: readonly string[]): string {
  return `/${words.map((word) => text(word.replace(/[%/]/g, encodeURIComponent)).text).join('/')}`;
}

/** `-fvn=23` is three options, of which the last has the value. */
function pairsOfOption(option: string): Pair[] {
  const { dashes, name, value = '' } = OPTION.exec(option)!.groups!;
  if (!name) {
    throw new BothwaysError('E_INVALID_ARGUMENT', `The option ${describe(option)} has no name. Write --name=value.`);
  }
  const names = dashes === '--' ? [name] : Array.from(name);
  return names.map((one, index) => [one, index === names.length - 1 ? value : '']);
}
