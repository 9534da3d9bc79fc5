import assert from 'node:assert/strict';
import { ask } from '../../harness/client.js';
import { requestBytes } from '../../harness/load.js';
import { comparison } from '../../harness/results.js';
import { timeServers } from '../../harness/servers.js';
import { routesOf, samplesOf, titleOf } from '../../harness/tables.js';

const WITHOUT_ROUTES = ['Koa, no router', 'Express, no routes'];

const HOSTS = [
  {
    label: 'Koa',
    host: 'Koa 3',
    peers: ['Koa, no router', '@koa/router'],
    small: { 'Koa, no router': { atLeast: 0.93 }, '@koa/router': { atLeast: 1.1 } },
    github: { 'Koa, no router': { atLeast: 0.8 }, '@koa/router': { atLeast: 5 } },
  },
  {
    label: 'Express',
    host: 'Express 5',
    peers: ['Express, no routes', 'Express router'],
    small: { 'Express router': { atLeast: 1.1 } },
    github: { 'Express router': { atLeast: 2.4 } },
  },
];

/** Each route must reach its handler with its values, and every server must send the same headers and body. */
function checker(routes) {
  const requests = samplesOf(routes, 8192).map(({ method, path }) => requestBytes(method, path));
  let expected;
  return async ({ name, port, subprocess }) => {
    for (const { route, method, path, params } of samplesOf(routes, routes.length, { escapeEvery: 7 })) {
      const answer = await ask(port, { method, path });
      expected ??= { ...answer, status: 200, body: '{"hello":"world"}' };
      assert.deepEqual(answer, expected);
      if (WITHOUT_ROUTES.includes(name)) break;
      assert.deepEqual(await subprocess.call('lastMatch'), { index: route.index, params });
    }
    return requests;
  };
}

export async function* run({ quick, wants }) {
  for (const { label, host, peers, ...targetsByTable } of HOSTS) {
    for (const [table, targets] of Object.entries(targetsByTable)) {
      const title = `Requests in ${label}, ${titleOf(table)}`;
      if (!wants(title)) continue;
      const series = await timeServers({
        module: new URL('server.js', import.meta.url),
        names: ['bothways', ...peers.filter((name) => !quick || name in targets)],
        args: [table, host],
        check: checker(routesOf(table)),
        quick,
      });
      yield { title, rows: comparison(series, 'µs CPU', targets) };
    }
  }
}
