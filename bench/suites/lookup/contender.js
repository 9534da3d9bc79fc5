import { expose } from '../../harness/expose.js';
import { routesOf, samplesOf } from '../../harness/tables.js';
import { checkAnswer } from './answers.js';
import { isRefusal, routers } from './routers.js';
import { timerFor } from './timer.js';

/** Enough for each route of the GitHub table. On ten times that, the routers that scan would take minutes. */
const CHECKED = 1250;
const timers = {};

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
