import { type Pattern, paramsOf, variantsOf } from '../pattern/pattern.js';
import { Sequence } from './sequence.js';
import { type Params, readValue, storeValue } from './values.js';

const HOST = /^([\w.-]+?|\[[\da-f:.]+\])\.?(:\d+)?$/;

/**
 * Returns the hostname in a Host header, lowercased and without a port or trailing dot. Returns an empty string if the
 * header is malformed.
 */
export function hostnameOf(host: string): string {
  return HOST.exec(host.toLowerCase())?.[1] ?? '';
}

/**
 * Matches a route's `host` pattern. A parameter matches one DNS label. The port is compared only if the pattern
 * includes one.
 */
export class HostPattern {
  readonly pattern: Pattern;
  readonly hasPort: boolean;
  readonly #sequences: Sequence[];

  constructor(pattern: Pattern) {
    this.pattern = pattern;
    this.hasPort = /:\d+$/.test(pattern.source);
    this.#sequences = variantsOf(pattern.parts).map((variant) => {
      const parts = variant.map((part) => (part.kind === 'text' ? { ...part, text: part.text.toLowerCase() } : part));
      return new Sequence(parts, '.');
    });
  }

  match(host: string): Params | null {
    const text = hostnameOf(host) + (this.hasPort ? host.slice(host.lastIndexOf(':')) : '');
    for (const sequence of this.#sequences) {
      const values = sequence.split(text, text, 0, text.length);
      if (values === undefined) continue;
      const params: Params = {};
      for (const [index, param] of paramsOf(sequence.parts).entries()) {
        storeValue(params, param.name, readValue(param, values[index]!), false);
      }
      return params;
    }
    return null;
  }
}
