import assert from 'node:assert/strict';
import { batchTimer, copierOf } from '../../harness/batches.js';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { routesOf, samplesOf } from '../../harness/tables.js';
import { checkAnswer } from '../lookup/answers.js';
import { routers } from '../lookup/routers.js';

const routes = routesOf('github');
const checked = samplesOf(routes, routes.length, { escapeEvery: 7 });

/** Values are left here, so that the compiler cannot skip making them. */
export const kept = { values: undefined };

function defaultsOf({ index }) {
  return { '@package': 'Acme.Api', '@controller': `Resource${index}`, '@action': 'show', '@format': 'json' };
}

// Each checks its answers, and gives the loop to time. Only Flow's has to wait for each match.
const loops = {
  async 'bothways/flow'() {
    const { Router } = await load('bothways');
    const { flow } = await load('bothways/flow');
    const table = await flow(new Router(), {
      routes: routes.map((route) => ({
        name: route.name,
        uriPattern: route.pattern.slice(1),
        httpMethods: [route.method],
        defaults: defaultsOf(route),
      })),
    });
    for (const { route, method, path, params } of checked) {
      const found = await table.match(path, { method });
      assert.equal(found?.name, route.name, `${method} ${path} missed ${route.pattern}`);
      for (const key of route.keys) assert.equal(found.values[key], params[key]);
    }
    return async (inputs) => {
      for (const { route, path } of inputs) {
        const found = await table.match(path, { method: route.method });
        if (found.name !== route.name) throw new Error(`${path} found the wrong route.`);
        kept.values = found.values;
      }
    };
  },
  async '@koa/router'() {
    const router = (await routers['@koa/router']())(routes);
    for (const sample of checked) checkAnswer(router, sample);
    return (inputs) => {
      for (const { route, path } of inputs) {
        const found = router.find(route.method, path);
        if (found !== router.ids[route.index]) throw new Error(`${path} found the wrong route.`);
        kept.values = router.paramsOf(found, path);
      }
    };
  },
};

let timer;

expose({
  async prepare(name) {
    const samples = samplesOf(routes, 25_000);
    const expected = samples.map(({ route }) => route);
    const copy = copierOf(samples.map(({ path }) => path));
    timer = batchTimer(samples.length, (index) => ({ route: expected[index], path: copy(index) }), await loops[name]());
  },
  measure: (milliseconds) => timer(milliseconds),
});
