import assert from 'node:assert/strict';
import { ask } from '../../harness/client.js';
import { WITH_GC } from '../../harness/footprint.js';
import { Load, requestBytes } from '../../harness/load.js';
import { Subprocess } from '../../harness/processes.js';
import { figure } from '../../harness/results.js';
import { startServer } from './start-server.js';

/** A cache may fill during the first quarter of a flood. From there on, memory must stay as it is. */
async function growthUnder(flood, total, subprocess) {
  const before = await subprocess.call('retainedMB');
  await flood(0, total / 4);
  const filled = await subprocess.call('retainedMB');
  await flood(total / 4, total);
  const after = await subprocess.call('retainedMB');
  return [
    figure(`Growth over the first ${(total / 4).toLocaleString('en')}`, filled - before, 'MB'),
    figure(`Growth from there to ${total.toLocaleString('en')}`, after - filled, 'MB', { under: 8 }),
  ];
}

export async function flowFlood() {
  const subprocess = await Subprocess.start(new URL('flow-table.js', import.meta.url), { execArgv: WITH_GC });
  return growthUnder((from, to) => subprocess.call('flood', from, to), 1_000_000, subprocess);
}

export async function pageFlood(folder) {
  const { server, port } = await startServer('Koa 3', folder);
  const total = 400_000;
  const assertCached = async (path) => assert.equal((await ask(port, { path })).body, (await ask(port, { path })).body);
  await assertCached('/page?q=before');

  const load = await Load.open(port);
  try {
    const flood = (next, to) => load.send(() => (next < to ? requestBytes('GET', `/page?q=${next++}`) : undefined));
    const rows = await growthUnder(flood, total, server);
    await assertCached('/page?q=after');
    assert.equal(await server.call('renders'), total + 2);
    return rows;
  } finally {
    load.close();
  }
}
