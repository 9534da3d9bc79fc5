import { LayerIndex, type LayerReader } from '../shared/layer-index.js';
import { leadingSegmentsOfRegExp } from '../shared/leading-segments.js';
import { replaceMethod } from '../shared/replace-method.js';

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
export function indexKoaRouter(koaRouter: object): void {
  const router = koaRouter as { stack: Layer[] };
  let index: LayerIndex<Layer> | undefined;
  let size = 0;
  replaceMethod<[path: string, method: string], { path: unknown[] }>(
    router,
    'match',
    (match) => {
      const layer = { methods: [], match: () => true };
      return router.stack.every((one) => 'methods' in one) && match([layer], '/', 'GET').path[0] === layer;
    },
    (match) => (path, method) => {
      const { stack } = router;
      if (stack.length !== size || !index?.isCurrent(stack, 0, size)) {
        index = new LayerIndex(stack, reader);
        size = stack.length;
      }
      const layers = index.candidates(path).map((position) => stack[position]);
      return match(layers, path, method);
    },
  );
}
