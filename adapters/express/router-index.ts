import { indexRouter } from '../shared/index-router.js';
import { LayerIndex } from '../shared/layer-index.js';
import type { LeadingSegments } from '../shared/leading-segments.js';
import { leadingSegmentsOfPath, leadingSegmentsOfRegExp } from '../shared/leading-segments.js';
import { useDictionaryMode } from './hidden-classes.js';

/** Express 4 matches with `regexp`, and Express 5 with `matchers`. Its router keeps `rawPath` from version 2.3 on. */
interface Layer {
  readonly regexp?: unknown;
  readonly matchers?: unknown;
  readonly rawPath?: unknown;
  readonly route?: { readonly path?: unknown } | undefined;
}

/** A layer with a `match` of its own may match anything. */
function leadingSegmentsOf(layer: Layer): LeadingSegments {
  if (Object.hasOwn(layer, 'match')) return [];
  const path = layer.matchers ? (layer.rawPath ?? layer.route?.path) : layer.regexp;
  if (path instanceof RegExp) return leadingSegmentsOfRegExp(path);
  return typeof path === 'string' ? leadingSegmentsOfPath(path) : [];
}

/** Makes one Express router run its own `handle` on only the layers that could match the path. */
export function indexExpressRouter(router: object): void {
  const shared: SharedIndex = { index: new LayerIndex([], leadingSegmentsOf) };
  indexRouter<Layer, [req: object, res: object, done: () => void], void>(router, {
    method: 'handle',
    isKnown(stack, handle) {
      const paths: string[] = [];
      const layer = { route: undefined, match: (path: string) => void paths.push(path) };
      handle(new StackView([layer, layer], { ...shared }), { method: 'GET', url: '/a?b' }, {}, () => {});
      return paths.join() === '/a,/a' && stack.every((one) => (one.matchers ?? one.regexp) !== undefined);
    },
    narrow(stack, [req, res]) {
      useDictionaryMode(req, res);
      return new StackView(stack, shared);
    },
  });
}

/** The latest index of one router. Any request that finds it outdated replaces it. */
interface SharedIndex {
  index: LayerIndex<Layer>;
}

/**
 * Stands in for the router's `stack` during one request. Express walks it by position, and finds the view itself in
 * every other slot, posing as a layer that never matches. Asked to match, the view appends the next candidate layer
 * and itself. So each candidate is chosen at the last moment, from the current URL and the current stack.
 */
class StackView {
  [slot: number]: Layer | StackView;
  /** Express reads this from every layer. */
  readonly route = undefined;
  readonly #stack: readonly Layer[];
  readonly #shared: SharedIndex;
  #size = 1;
  /** The position in the real stack that Express would look at next. */
  #position = 0;
  #index: LayerIndex<Layer> | undefined;
  #path = '';
  #candidates: readonly number[] = [];
  /** How many of the candidates lie before `#position`. */
  #passed = 0;

  constructor(stack: readonly Layer[], shared: SharedIndex) {
    this.#stack = stack;
    this.#shared = shared;
    this[0] = this;
  }

  /** The last slot is hidden once the real stack is exhausted, because Express then leaves on a later tick. */
  get length(): number {
    return this.#position < this.#stack.length ? this.#size : this.#size - 1;
  }

  match(path: string): false {
    const stack = this.#stack;
    let next = this.#nextCandidate(path);
    if (!this.#shared.index.isCurrent(stack, this.#position, next)) {
      this.#shared.index = new LayerIndex(stack, leadingSegmentsOf);
      next = this.#nextCandidate(path);
    }
    if (next < stack.length) {
      this[this.#size++] = stack[next]!;
      this[this.#size++] = this;
      this.#position = next + 1;
    }
    return false;
  }

  /** Returns the position of the next layer that could match, or the length of the stack if there is none. */
  #nextCandidate(path: string): number {
    const { index } = this.#shared;
    if (index !== this.#index || path !== this.#path) {
      this.#index = index;
      this.#path = path;
      this.#candidates = index.candidates(path);
      this.#passed = 0;
    }
    const candidates = this.#candidates;
    while (this.#passed < candidates.length && candidates[this.#passed]! < this.#position) this.#passed++;
    const end = this.#stack.length;
    return this.#passed < candidates.length ? Math.min(candidates[this.#passed]!, end) : end;
  }
}
