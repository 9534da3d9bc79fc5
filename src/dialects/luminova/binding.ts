import type { Source } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import { asPrefix } from '../../pattern/pattern.js';
import { ScopeDefinition } from '../../routing/table/scope-definition.js';
import { ScopeNode } from '../../routing/table/scope-node.js';
import { type Compiled, compile } from './compile.js';
import { joinPaths, NO_PATH, type Path } from './path.js';

/**
 * The inside of a `bind`. A prefix is put before each pattern, so that a guard covers its paths wherever their routes
 * were declared. Only one with exclusions becomes a group of the core.
 */
export class BindScope {
  readonly node: ScopeNode;
  /** What follows the prefix of the branch. */
  readonly #prefix: Path;
  /** The captures in the prefix of the branch. */
  readonly #captures: Omit<Compiled, 'pattern'>;

  constructor(node: ScopeNode, prefix = NO_PATH, captures: Omit<Compiled, 'pattern'> = { next: 0, joined: [] }) {
    this.node = node;
    this.#prefix = prefix;
    this.#captures = captures;
  }

  compile(path: Path, source: Source): Compiled {
    const { text, nodes } = joinPaths(this.#prefix, path);
    const { pattern, next, joined } = compile({ text: text || '/', nodes }, this.#captures.next, source);
    if (pattern.regexp && this.#captures.next > 0) {
      const remedy = 'Below a prefix with both captures and exclusions, use placeholders and plain groups.';
      throwAt('E_PATTERN_SYNTAX', `${text} needs a RegExp. ${remedy}`, source);
    }
    return { pattern, next, joined: [...this.#captures.joined, ...joined] };
  }

  inner(prefix: Path, exclude: readonly string[], source: Source): BindScope {
    if (exclude.length === 0) return new BindScope(this.node, joinPaths(this.#prefix, prefix), this.#captures);
    const { pattern, ...captures } = this.compile(prefix, source);
    if (pattern.regexp) {
      const remedy = 'In a prefix with exclusions, use placeholders and plain groups.';
      throwAt('E_PATTERN_SYNTAX', `${pattern.source} needs a RegExp. ${remedy}`, source);
    }
    const group = new ScopeNode(new ScopeDefinition(this.node.definition.settings, asPrefix(pattern), {}, exclude));
    return new BindScope(this.node.attach(group), NO_PATH, captures);
  }
}
