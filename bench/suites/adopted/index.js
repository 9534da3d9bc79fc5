import assert from 'node:assert/strict';
import { ask } from '../../harness/client.js';
import { requestBytes } from '../../harness/load.js';
import { Subprocess, stopSubprocesses } from '../../harness/processes.js';
import { comparison } from '../../harness/results.js';
import { interleave, warmUp } from '../../harness/rounds.js';
import { timeServers } from '../../harness/servers.js';
import { routesOf, samplesOf, titleOf } from '../../harness/tables.js';

const NAMES = ['indexed', 'plain'];

/** How many times as fast as the plain router the indexed one must be on GitHub's table. */
const TARGETS = {
  '@koa/router': { routing: 20, requests: 4 },
  'Express 4': { routing: 5, requests: 2 },
  'Express 5': { routing: 5, requests: 2 },
};

/** Two equal servers differ by up to this much in one run, so "no slower" allows for it. */
const NO_SLOWER = 0.97;

async function timeRouting(table, host, quick) {
  const contenders = [];
  for (const name of NAMES) {
    const subprocess = await Subprocess.start(new URL('routing.js', import.meta.url));
    await subprocess.call('prepare', name, table, host);
    await warmUp(() => subprocess.call('measure', 100), { patience: 5, limit: 50 });
    contenders.push({ name, subprocess });
  }
  const series = await interleave(contenders, quick ? 15 : 25, async ({ subprocess }) => {
    await subprocess.call('measure', 5);
    return subprocess.call('measure', 20);
  });
  await stopSubprocesses();
  return series;
}

function timeRequests(table, host, quick) {
  const routes = routesOf(table);
  const check = async ({ port }) => {
    for (const { route, method, path, params } of samplesOf(routes, routes.length, { escapeEvery: 7 })) {
      assert.deepEqual(JSON.parse((await ask(port, { method, path })).body), { index: route.index, params });
    }
    return samplesOf(routes, 8192).map(({ method, path }) => requestBytes(method, path));
  };
  return timeServers({
    module: new URL('server.js', import.meta.url),
    names: NAMES,
    args: [table, host],
    check,
    quick,
  });
}

export async function* run({ quick, wants }) {
  for (const [host, { routing, requests }] of Object.entries(TARGETS)) {
    for (const table of ['small', 'github']) {
      const isLarge = table === 'github';
      let title = `Indexed routing in ${host}, ${titleOf(table)}`;
      if (wants(title)) {
        const targets = isLarge ? { plain: { atLeast: routing } } : {};
        yield { title, rows: comparison(await timeRouting(table, host, quick), 'ns', targets) };
      }
      title = `Indexed requests in ${host}, ${titleOf(table)}`;
      if (wants(title)) {
        const targets = { plain: { atLeast: isLarge ? requests : NO_SLOWER } };
        yield { title, rows: comparison(await timeRequests(table, host, quick), 'µs CPU', targets) };
      }
    }
  }
}
