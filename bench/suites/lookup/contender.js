import { batchTimer, copierOf } from '../../harness/batches.js';
import { expose } from '../../harness/expose.js';
import { routesOf, samplesOf } from '../../harness/tables.js';
import { checkAnswer } from './answers.js';
import { isRefusal, routers } from './routers.js';

/** Enough for each route of the GitHub table. On ten times that, the routers that scan would take minutes. */
const CHECKED = 1250;
/** Twice each route of the largest table, and the same number for all. */
const TIMED = 25_000;

const timers = {};
/** Values are left here, so that the compiler cannot skip making them. */
export const kept = { params: undefined };

function timerFor({ find, routeOf, paramsOf, ids }, routes) {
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

expose({
  /** Gives false if the router refuses the table. */
  async prepare(name, table) {
    const routes = routesOf(table);
    const declare = await routers[name]();
    try {
      const router = declare(routes);
      for (const sample of samplesOf(routes, CHECKED, { escapeEvery: 7 })) checkAnswer(router, sample);
      timers.dynamic = timerFor(
        router,
        routes.filter(({ keys }) => keys.length > 0),
      );
      timers.static = timerFor(
        router,
        routes.filter(({ keys }) => keys.length === 0),
      );
      return true;
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  },
  measure: (kind, milliseconds) => timers[kind](milliseconds),
});
