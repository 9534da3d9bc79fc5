import { BothwaysError, describe } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import { decodeLeniently } from '../../matching/values.js';
import { type Part, paramsOf } from '../../pattern/pattern.js';
import type { Values } from '../../uri/template.js';

/**
 * Values for a path's tokens: an object, or a string such as `'country=Germany,village=Rhine'`. A wildcard's key is
 * `*`, as in `'*=[a/b,c.gif]'`, or its 1-based position among all tokens and wildcards.
 */
export type TokenValues = string | Readonly<Record<string, unknown>>;

const PAIR = /\s*(@?\w+|\*)\s*=\s*(?:\[([^\]]*)\]\s*|([^,]*))(?:,|$)/y;

/** Normalizes token values to an object. A string is URL-encoded, so `%2C` gives a comma and `+` a space. */
export function parseValues(values: TokenValues | null | undefined): Values {
  if (typeof values !== 'string') return values == null || isRecord(values) ? (values ?? {}) : throwMalformed(values);
  const read = (value: string) => decodeLeniently(value.trim().replaceAll('+', ' '));
  const pairs: [string, unknown][] = [];
  const whole = values.trim();
  for (PAIR.lastIndex = 0; PAIR.lastIndex < whole.length; ) {
    const [, name, list, value] = PAIR.exec(whole) ?? throwMalformed(values);
    pairs.push([name!, list === undefined ? read(value!) : list.split(',').map(read)]);
  }
  return Object.fromEntries(pairs);
}

/** Maps Fat-Free's keys (`@name`, `*`, positions) to native param names. Missing values default to `current`. */
export function valuesFor(parts: readonly Part[], given: Values, current: Values = {}): Values {
  const params = paramsOf(parts);
  const byName = new Map(Object.entries(given).map(([name, value]) => [name.replace(/^@/, ''), value]));
  const wildcards = params.filter(({ name }) => name === '*');
  const givenWildcards: unknown[] = wildcards.length > 1 ? [byName.get('*')].flat() : [byName.get('*')];
  const currentWildcards: unknown[] = [current['*']].flat();

  const values = new Map([...Object.entries(current), ...[...byName].filter(([, value]) => value != null)]);
  const filled: unknown[] = [];
  for (const [index, param] of params.entries()) {
    const position = String(index + 1);
    const byPosition = params.some(({ name }) => name === position) ? undefined : byName.get(position);
    if (param.name === '*') {
      const nothing = param === parts.at(-1) && param.mayBeEmpty ? '' : undefined;
      filled.push(givenWildcards[filled.length] ?? byPosition ?? currentWildcards[filled.length] ?? nothing);
    } else if (param.name !== undefined && byPosition != null) {
      values.set(param.name, byName.get(param.name) ?? byPosition);
    }
  }
  return Object.fromEntries(values.set('*', filled.length > 1 ? filled : filled[0]));
}

function throwMalformed(values: unknown): never {
  throw new BothwaysError(
    'E_URI_VALUE',
    `Cannot read the values ${describe(values)}. Write 'a=1,b=2', with %2C for a comma, or pass an object.`,
  );
}
