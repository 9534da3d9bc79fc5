import type { Source } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import { asPrefix } from '../../pattern/pattern.js';
import { ScopeDefinition } from '../../routing/table/scope-definition.js';
import { ScopeNode } from '../../routing/table/scope-node.js';
import { type CompiledPath, compile } from './compile.js';
import { type BindPrefix, joinPaths, type LuminovaPath, NO_PATH } from './path.js';

/**
 * The scope inside a `bind`. The prefix is normally prepended to each pattern, so that a guard covers matching routes
 * wherever they were declared. Only a `bind` with exclusions becomes a native route group.
 */
export class BindScope {
  readonly node: ScopeNode;
  /** Whether the prefix ends in a catch-all, so that a guard or a hook for `/` covers every path below it. */
  readonly isOpenEnded: boolean;
  /** The part of the prefix that comes after the prefix of `node`. */
  readonly #prefix: LuminovaPath;
  /** The captures already allocated by the prefix of `node`. */
  readonly #captures: Omit<CompiledPath, 'pattern'>;

  constructor(
    node: ScopeNode,
    prefix = NO_PATH,
    captures: Omit<CompiledPath, 'pattern'> = { next: 0, joined: [] },
    isOpenEnded = false,
  ) {
    this.node = node;
    this.isOpenEnded = isOpenEnded;
    this.#prefix = prefix;
    this.#captures = captures;
  }

  compile(path: LuminovaPath, source: Source): CompiledPath {
    const { text, nodes } = joinPaths(this.#prefix, path);
    const { pattern, next, joined } = compile({ text: text || '/', nodes }, this.#captures.next, source);
    if (pattern.regexp && this.#captures.next > 0) {
      const remedy = 'Below a prefix with both captures and exclusions, use placeholders and plain groups.';
      throwAt('E_PATTERN_SYNTAX', `${text} needs a RegExp. ${remedy}`, source);
    }
    return { pattern, next, joined: [...this.#captures.joined, ...joined] };
  }

  inner({ path: prefix, exclude, isOpenEnded }: BindPrefix, source: Source): BindScope {
    const staysOpen = isOpenEnded || (this.isOpenEnded && prefix.nodes.length === 0);
    if (exclude.length === 0)
      return new BindScope(this.node, joinPaths(this.#prefix, prefix), this.#captures, staysOpen);
    const { pattern, ...captures } = this.compile(prefix, source);
    if (pattern.regexp) {
      const remedy = 'In a prefix with exclusions, use placeholders and plain groups.';
      throwAt('E_PATTERN_SYNTAX', `${pattern.source} needs a RegExp. ${remedy}`, source);
    }
    const group = new ScopeNode(new ScopeDefinition(this.node.definition.settings, asPrefix(pattern), {}, exclude));
    return new BindScope(this.node.attach(group), NO_PATH, captures, staysOpen);
  }
}
