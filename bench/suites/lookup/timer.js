import { batchTimer, copierOf } from '../../harness/batches.js';
import { samplesOf } from '../../harness/tables.js';

/** Twice each route of the largest table, and the same number for all. */
const TIMED = 25_000;

/** Values are left here, so that the compiler cannot skip making them. */
export const kept = { params: undefined };

/** Gives a function that times a router's lookups of these routes, in nanoseconds each. */
export function timerFor({ find, routeOf, paramsOf, ids }, routes) {
  const samples = samplesOf(routes, TIMED);
  const expected = samples.map(({ route }) => ids[route.index]);
  const methods = samples.map(({ method }) => method);
  const copy = copierOf(samples.map(({ path }) => path));
  return batchTimer(
    TIMED,
    (index) => ({ id: expected[index], method: methods[index], path: copy(index) }),
    (inputs) => {
      for (let index = 0; index < inputs.length; index++) {
        const { id, method, path } = inputs[index];
        const found = find(method, path);
        if (routeOf(found) !== id) throw new Error(`${method} ${path} found the wrong route.`);
        kept.params = paramsOf(found, path);
      }
    },
  );
}
