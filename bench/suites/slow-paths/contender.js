import assert from 'node:assert/strict';
import { copierOf } from '../../harness/batches.js';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { median } from '../../harness/rounds.js';
import { stopwatch } from '../../harness/stopwatch.js';
import { hostilePaths } from './cases.js';

const handler = () => 'ok';
const copy = copierOf(hostilePaths.map(({ path }) => path));

// Each declares a route, and gives what to match with if that is not the router.
const notations = {
  native(router, { pattern }) {
    router.get(pattern, handler);
  },
  async 'Fat-Free'(router, { pattern }) {
    (await load('bothways/fat-free')).fatFree(router).route(`GET ${pattern}`, handler);
  },
  async Luminova(router, { pattern }) {
    (await load('bothways/luminova')).luminova(router).get(pattern, handler);
  },
  async Flow(router, { pattern, defaults = {} }) {
    const { flow } = await load('bothways/flow');
    const table = await flow(router, { routes: [{ uriPattern: pattern, defaults }] });
    return (path) => table.match(path);
  },
};

async function time(match, path) {
  const stop = stopwatch();
  try {
    await match(path);
  } catch (error) {
    if (error.status !== 400) throw error;
  }
  return stop();
}

expose({
  /** The path that is slowest for a pattern, by the median of some rounds over all the paths. */
  async slowest(notation, kind, rounds) {
    const { Router } = await load('bothways');
    const router = new Router(kind.options);
    const match = (await notations[notation](router, kind)) ?? ((path) => router.match('GET', path));
    assert.ok(await match(kind.example), `${kind.pattern} does not match ${kind.example}`);

    const times = hostilePaths.map(() => []);
    for (let round = 0; round < rounds; round++) {
      for (const [index, list] of times.entries()) list.push(await time(match, copy(index)));
    }
    const medians = times.map(median);
    const milliseconds = Math.max(...medians);
    return { milliseconds, label: hostilePaths[medians.indexOf(milliseconds)].label };
  },
});
