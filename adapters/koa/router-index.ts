import { indexRouter } from '../shared/index-router.js';
import { LayerIndex } from '../shared/layer-index.js';
import type { LeadingSegments } from '../shared/leading-segments.js';
import { leadingSegmentsOfRegExp } from '../shared/leading-segments.js';

interface Layer {
  readonly path?: unknown;
  readonly regexp?: unknown;
}

/** A layer with a `match` of its own may match anything. */
function leadingSegmentsOf(layer: Layer): LeadingSegments {
  return layer.regexp instanceof RegExp && !Object.hasOwn(layer, 'match') ? leadingSegmentsOfRegExp(layer.regexp) : [];
}

/** `router.prefix()` recompiles every layer that has a string path, so the first one shows whether it was called. */
function prefixMarkerOf(stack: readonly Layer[]): unknown {
  return stack.find(({ path }) => typeof path === 'string' && path !== '')?.regexp;
}

/** Makes one @koa/router run its own `match` on only the layers that could match the path. */
export function indexKoaRouter(router: object): void {
  let index = new LayerIndex([], leadingSegmentsOf);
  let prefixMarker: unknown;
  indexRouter<Layer, [path: string, method: string], { path: unknown[] }>(router, {
    method: 'match',
    isKnown(stack, match) {
      const layer = { methods: [], match: () => true };
      return stack.every((one) => 'methods' in one) && match([layer], '/', 'GET').path[0] === layer;
    },
    narrow(stack, [path]) {
      const marker = prefixMarkerOf(stack);
      if (marker !== prefixMarker || stack.length !== index.size || !index.isCurrent(stack, 0, stack.length)) {
        index = new LayerIndex(stack, leadingSegmentsOf);
        prefixMarker = marker;
      }
      return index.candidates(path).map((position) => stack[position]);
    },
  });
}
