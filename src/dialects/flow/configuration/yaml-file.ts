import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { shortPath } from '../../../common/call-site.js';
import { BothwaysError } from '../../../common/errors.js';
import { isRecord } from '../../../common/options.js';
import { MAX_DEPTH } from '../values.js';
import { recordSources } from './sources.js';

/** The maximum number of values in a file after aliases are expanded. */
const MAX_VALUES = 1_000_000;

/** Parser options that produce only maps, lists and scalars, regardless of the file's tags or YAML version. */
const PLAIN_DATA = { schema: 'core', resolveKnownTags: false, merge: false };

const REMEDIES: Partial<Record<YAMLError['code'], string>> = {
  BAD_SCALAR_START: "Put the text in quotes, like '@action'.",
  DUPLICATE_KEY: 'Remove one of the two.',
  MISSING_CHAR: 'Check the quotes, brackets and indentation here and on the line above.',
  MULTIPLE_DOCS: 'Remove the "---" between them.',
  TAB_AS_INDENT: 'Indent with spaces.',
};
const DEFAULT_REMEDY = "Check the indentation, and put patterns in quotes, like '{id}/edit'.";

/** A parsed value with its size and depth, so that an alias can be measured without traversing it again. */
interface SizedValue {
  readonly value: unknown;
  readonly count: number;
  readonly depth: number;
}

/** Parses a YAML file, and records the line of each key and list item for `sourceOf`. */
export function parseYaml(text: string, file: string): unknown {
  return new YamlFile(file).parse(text);
}

class YamlFile {
  readonly #name: string;
  readonly #lines = new LineCounter();
  readonly #anchors = new Map<string, SizedValue>();

  constructor(file: string) {
    this.#name = shortPath(file);
  }

  parse(text: string): unknown {
    const { errors, contents } = parseDocument(text, { ...PLAIN_DATA, lineCounter: this.#lines, prettyErrors: false });
    const [error] = errors;
    if (error === undefined) return this.#read(contents, 0).value;
    const fence = text.search(/^```/m);
    if (fence !== -1) this.#fail(fence, 'This line is a Markdown code fence. Remove it, and the one that closes it.');
    const problem = error.code === 'MULTIPLE_DOCS' ? 'The file holds several documents' : error.message;
    return this.#fail(error.pos[0], `${problem}. ${REMEDIES[error.code] ?? DEFAULT_REMEDY}`);
  }

  #read(node: Node | null, level: number): SizedValue {
    if (node === null) return { value: null, count: 1, depth: 0 };
    if (isAlias(node)) {
      const problem = `The alias *${node.source} has no anchor. Define &${node.source} above it, and not around it.`;
      return this.#anchors.get(node.source) ?? this.#fail(offsetOf(node), problem);
    }
    if (level > MAX_DEPTH) this.#failTooDeep(node);
    const sized = isScalar(node) ? { value: node.value, count: 1, depth: 0 } : this.#readCollection(node, level);
    if (node.anchor) this.#anchors.set(node.anchor, sized);
    return sized;
  }

  #readCollection(node: Node, level: number): SizedValue {
    let [count, depth] = [1, 1];
    const read = (item: unknown) => {
      const inner = this.#read(item as Node | null, level + 1);
      count += inner.count;
      depth = Math.max(depth, inner.depth + 1);
      if (depth > MAX_DEPTH) this.#failTooDeep(node);
      if (count <= MAX_VALUES) return inner.value;
      const problem = `With its aliases written out, the file holds over ${MAX_VALUES} values. Use fewer aliases.`;
      return this.#fail(offsetOf(item), problem, 'E_FLOW_LIMIT');
    };
    const sources = new Map<string, string>();
    const readItem = (item: unknown, index: number) => {
      sources.set(String(index), this.#locationOf(offsetOf(item)));
      return read(item);
    };
    const value = isSeq(node) ? node.items.map(readItem) : this.#readMap(node as YAMLMap, read, sources);
    recordSources(value, sources);
    return { value, count, depth };
  }

  #readMap(node: YAMLMap, read: (item: unknown) => unknown, sources: Map<string, string>): object {
    const entries = new Map<string, unknown>();
    for (const { key, value } of node.items) {
      const offset = offsetOf(key ?? node);
      if (isMap(key) || isSeq(key)) this.#fail(offset, `A key must be text. ${DEFAULT_REMEDY}`);
      const name = String(read(key));
      const content = read(value);
      if (name !== '<<') {
        entries.set(name, content);
        sources.set(name, this.#locationOf(offset));
        continue;
      }
      for (const merged of [content].flat()) {
        if (!isRecord(merged)) this.#fail(offset, '"<<" merges maps only. Point it at one, like <<: *shared.');
        for (const [inherited, item] of Object.entries(merged)) {
          if (entries.has(inherited)) continue;
          entries.set(inherited, item);
          sources.set(inherited, this.#locationOf(offset));
        }
      }
    }
    return Object.fromEntries(entries);
  }

  #locationOf(offset: number): string {
    return `${this.#name}:${this.#lines.linePos(offset).line}`;
  }

  #failTooDeep(node: Node): never {
    return this.#fail(offsetOf(node), `Values nest over ${MAX_DEPTH} deep. Flatten them.`, 'E_FLOW_LIMIT');
  }

  #fail(offset: number, problem: string, code: `E_${string}` = 'E_YAML_SYNTAX'): never {
    throw new BothwaysError(code, `Cannot load this YAML: ${problem}\n  At ${this.#locationOf(offset)}`);
  }
}

function offsetOf(node: unknown): number {
  return (node as Node | null)?.range?.[0] ?? 0;
}
