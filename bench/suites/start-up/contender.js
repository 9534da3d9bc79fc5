import { expose } from '../../harness/expose.js';
import { routesOf, samplesOf } from '../../harness/tables.js';
import { checkAnswer } from '../lookup/answers.js';
import { isRefusal, routers } from '../lookup/routers.js';

expose({
  /** Milliseconds up to the first match, and up to one match of each method; null if the router refuses the table. */
  async measure(name, table) {
    const routes = routesOf(table);
    const methods = [...new Set(routes.map(({ method }) => method))];
    const samples = methods.flatMap((method) =>
      samplesOf(
        routes.filter((route) => route.method === method && route.keys.length > 0),
        1,
      ),
    );
    const declare = await routers[name]();
    try {
      const start = performance.now();
      const router = declare(routes);
      const answers = samples.map(({ method, path }) => ({
        found: router.find(method, path),
        elapsed: performance.now() - start,
      }));
      for (const [index, { found }] of answers.entries()) checkAnswer(router, samples[index], found);
      return { first: answers[0].elapsed, each: answers.at(-1).elapsed };
    } catch (error) {
      if (isRefusal(error)) return null;
      throw error;
    }
  },
});
