import { type Pattern, paramsOf, variantsOf } from '../pattern/pattern.js';
import { Sequence } from './sequence.js';
import { type Params, readValue, storeValue } from './values.js';

const HOST = /^([\w.-]+?|\[[\da-f:.]+\])\.?(:\d+)?$/;

/** The name in a Host header: lower case, without its port or a final dot. Empty if the header is malformed. */
export function hostnameOf(host: string): string {
  return HOST.exec(host.toLowerCase())?.[1] ?? '';
}

/** The `host` of a route. A parameter stands for one label; the port counts only if the pattern has one. */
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
