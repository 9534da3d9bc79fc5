import { indexRouter } from '../shared/index-router.js';
import { LayerIndex, type LayerReader } from '../shared/layer-index.js';
import { leadingSegmentsOfRegExp } from '../shared/leading-segments.js';

interface Layer {
  readonly regexp?: unknown;
}

const reader: LayerReader<Layer> = {
  matcherOf: (layer) => layer.regexp,
  // A layer with a `match` of its own may match anything.
  leadingSegmentsOf: (layer) =>
    layer.regexp instanceof RegExp && !Object.hasOwn(layer, 'match') ? leadingSegmentsOfRegExp(layer.regexp) : [],
};

/** Makes one @koa/router run its own `match` on only the layers that could match the path. */
export function indexKoaRouter(router: object): void {
  let index = new LayerIndex([], reader);
  indexRouter<Layer, [path: string, method: string], { path: unknown[] }>(router, {
    method: 'match',
    isKnown(stack, match) {
      const layer = { methods: [], match: () => true };
      return stack.every((one) => 'methods' in one) && match([layer], '/', 'GET').path[0] === layer;
    },
    narrow(stack, path) {
      if (stack.length !== index.size || !index.isCurrent(stack, 0, stack.length))
        index = new LayerIndex(stack, reader);
      return index.candidates(path).map((position) => stack[position]);
    },
  });
}
