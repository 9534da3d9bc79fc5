import { BothwaysError, describe } from '../common/errors.js';
import { text } from '../pattern/pattern.js';
import { type Pair, writeQuery } from '../uri/query.js';

const OPTION = /^(?<dashes>--?)(?<name>[^=]*)(?:=(?<value>.*))?$/s;

/**
 * Converts command-line arguments to a URL. Accepts a path (`/log/show?limit=50`), an absolute URL, or words
 * (`log show --limit=50`). Options can appear anywhere, and everything after `--` is positional.
 */
export function urlOfArguments(argv: readonly string[]): string {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const isOption = (argument: string, index: number) => index < end && /^-./s.test(argument);
  const words = argv.filter((argument, index) => index !== end && !isOption(argument, index));
  const options = writeQuery(argv.filter(isOption).flatMap(pairsOfOption));

  const [path, query] = /^(?:\/|https?:\/\/)/i.test(words[0] ?? '')
    ? parseUrlArgument(words[0]!)
    : [pathFromWords(words), ''];
  const whole = [query, options].filter(Boolean).join('&');
  return whole === '' ? path : `${path}?${whole}`;
}

// The next two functions percent-encode a path only as far as patterns do, so that the argument `cache:clear` matches
// the route `/cache:clear`.

function parseUrlArgument(url: string): [path: string, query: string] {
  const [, site, path, query = ''] = /^(https?:\/\/[^/?#]*)?([^?#]*)\??([^#]*)/i.exec(url)!;
  if (site !== undefined && !URL.canParse(site)) {
    throw new BothwaysError(
      'E_INVALID_ARGUMENT',
      `${describe(url)} has no valid host. Write https://example.com/path.`,
    );
  }
  return [(site === undefined ? '' : new URL(site).origin) + text(path || '/').text, query];
}

function pathFromWords(words: readonly string[]): string {
  return `/${words.map((word) => text(word.replace(/[%/]/g, encodeURIComponent)).text).join('/')}`;
}

/** Converts an option to query pairs. `-fvn=23` is three options, and only the last one gets the value. */
function pairsOfOption(option: string): Pair[] {
  const { dashes, name, value = '' } = OPTION.exec(option)!.groups!;
  if (!name) {
    throw new BothwaysError('E_INVALID_ARGUMENT', `The option ${describe(option)} has no name. Write --name=value.`);
  }
  const names = dashes === '--' ? [name] : Array.from(name);
  return names.map((one, index) => [one, index === names.length - 1 ? value : '']);
}
