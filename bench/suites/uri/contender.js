import assert from 'node:assert/strict';
import { batchTimer, copierOf } from '../../harness/batches.js';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { routesOf, samplesOf } from '../../harness/tables.js';

const handler = () => 'ok';

const writers = {
  async bothways(routes) {
    const { Router } = await load('bothways');
    const router = new Router();
    for (const { verb, name, pattern } of routes) router[verb](pattern, { name }, handler);
    return (name, values) => router.uri(name, values);
  },
  async '@koa/router'(routes) {
    const { Router } = await import('@koa/router');
    const router = new Router();
    for (const { verb, name, colonPattern } of routes) router[verb](name, colonPattern, handler);
    return (name, values) => router.url(name, values);
  },
};

let timer;

expose({
  async prepare(contender, table) {
    // In an app a name is a literal, and so interned. A property key is too.
    const routes = routesOf(table).map((route) => ({ ...route, name: Object.keys({ [route.name]: true })[0] }));
    const write = await writers[contender](routes);
    const samples = samplesOf(
      routes.filter(({ keys }) => keys.length > 0),
      8192,
    );
    for (const { route, params, path } of samples) assert.equal(write(route.name, params), path);

    const copy = copierOf(samples.flatMap(({ params }) => Object.values(params)));
    let valueCount = 0;
    const items = samples.map(({ route: { name, keys }, path }) => {
      valueCount += keys.length;
      return { name, keys, firstValue: valueCount - keys.length, last: path.charCodeAt(path.length - 1) };
    });
    timer = batchTimer(
      items.length,
      (index) => {
        const { name, keys, firstValue, last } = items[index];
        const values = {};
        for (const [offset, key] of keys.entries()) values[key] = copy(firstValue + offset);
        return { name, values, last };
      },
      (inputs) => {
        for (const { name, values, last } of inputs) {
          const uri = write(name, values);
          // Reading a character makes V8 join the pieces of a concatenation, as sending the link would.
          if (uri.charCodeAt(uri.length - 1) !== last) throw new Error(`${uri} is wrong for ${name}.`);
        }
      },
    );
  },
  measure: (milliseconds) => timer(milliseconds),
});
