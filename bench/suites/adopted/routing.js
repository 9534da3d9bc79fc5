import { expose } from '../../harness/expose.js';
import { routesOf, samplesOf } from '../../harness/tables.js';
import { checkAnswer } from '../lookup/answers.js';
import { timerFor } from '../lookup/timer.js';
import { hostRouter } from './apps.js';

const koaLookup = (router) => ({
  ids: router.stack,
  find: (method, path) => router.match(path, method).pathAndMethod[0],
  routeOf: (layer) => layer,
  paramsOf: (layer, path) => layer.params(path, layer.captures(path)),
});

/** Express has no lookup apart from dispatch, so it gets the least that it takes for a request and a response. */
function expressLookup(router, routes) {
  // Express 4 starts each app with two middleware that prepare a real request, which is not routing.
  router.stack = router.stack.filter((layer) => layer.route);
  let found;
  const res = { json: (answer) => (found = answer) };
  const done = () => {};
  return {
    ids: routes,
    find(method, url) {
      found = undefined;
      router.handle({ method, url }, res, done);
      return found;
    },
    routeOf: ({ route }) => route,
    paramsOf: ({ params }) => params,
  };
}

let timer;

expose({
  async prepare(name, table, host) {
    const routes = routesOf(table);
    const { router } = await hostRouter(host, name === 'indexed', routes, (route, params) => ({ route, params }));
    const lookup = host === '@koa/router' ? koaLookup(router) : expressLookup(router, routes);
    for (const sample of samplesOf(routes, routes.length, { escapeEvery: 7 })) checkAnswer(lookup, sample);
    timer = timerFor(lookup, routes);
  },
  measure: (milliseconds) => timer(milliseconds),
});
