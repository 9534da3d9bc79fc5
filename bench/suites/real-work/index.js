import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ask } from '../../harness/client.js';
import { comparison } from '../../harness/results.js';
import { timeServers } from '../../harness/servers.js';
import { inTempFolder } from '../../harness/temp-folder.js';
import { CASES, loadOf, MANUAL } from './cases.js';

const HOSTS = [
  { label: 'Koa', host: 'Koa 3', peer: "Koa's usual parts" },
  { label: 'Express', host: 'Express 5', peer: "Express's usual parts" },
  { label: 'node:http', host: 'node:http', peer: 'Fastify', target: 1 },
];

function checker(work) {
  const [request, load] = [work.request(), loadOf(work)];
  return async ({ port }) => {
    const { status, body } = await ask(port, request);
    assert.deepEqual({ status, body }, { status: 200, body: work.answer });
    if (work.refused) assert.match(String((await ask(port, { ...request, ...work.refused })).status), /^40[04]$/);
    return load;
  };
}

export async function* run({ quick, wants }) {
  for (const work of CASES) {
    for (const { label, host, peer, target = work.target } of HOSTS) {
      const title = `Real work in ${label}: ${work.title}`;
      if (work.without === host || !wants(title)) continue;
      const series = await inTempFolder(async (folder) => {
        await writeFile(join(folder, 'cub.txt'), MANUAL);
        return timeServers({
          module: new URL('server.js', import.meta.url),
          names: ['bothways', peer],
          args: [host, folder],
          check: checker(work),
          connections: work.connections,
          quick,
        });
      });
      yield { title, rows: comparison(series, 'µs CPU', { [peer]: { atLeast: target } }) };
    }
  }
}
