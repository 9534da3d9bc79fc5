import assert from 'node:assert/strict';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { ask } from '../../harness/client.js';
import { MB } from '../../harness/footprint.js';
import { hostNames } from '../../harness/hosts.js';
import { figure } from '../../harness/results.js';
import { startServer } from './start-server.js';

async function post(port, coding, body) {
  const headers = { 'content-type': 'application/json', 'content-encoding': coding };
  return (await ask(port, { method: 'POST', path: '/orders', headers, body })).status;
}

/** The peak of resident memory on each host while `send` runs, with a heap of 128 MB. */
async function peakOnEachHost(folder, send) {
  const rows = [];
  for (const host of hostNames) {
    const { server, port } = await startServer(host, folder, ['--max-old-space-size=128']);
    await send(port);
    rows.push(figure(host, await server.call('peakResident'), 'MB', { under: 300 }));
    await server.stop();
  }
  return rows;
}

export function brotliBombs(folder) {
  const params = { [constants.BROTLI_PARAM_LGWIN]: 24, [constants.BROTLI_PARAM_QUALITY]: 5 };
  const bomb = brotliCompressSync(Buffer.alloc(20 * MB), { params });
  return peakOnEachHost(folder, async (port) => {
    const statuses = await Promise.all(Array.from({ length: 40 }, () => post(port, 'br', bomb)));
    assert.deepEqual(new Set(statuses), new Set([413]));
  });
}

/** The last two bodies have the most faults that still reach the schema. */
export function faultyLists(folder) {
  const lists = [
    [330_000, '{}', 413],
    [130_000, '{}', 413],
    [500_000, '0', 413],
    [43_000, '{}', 400],
    [131_000, '0', 400],
  ];
  return peakOnEachHost(folder, async (port) => {
    for (const [count, item, status] of lists) {
      assert.equal(await post(port, 'gzip', gzipSync(`{"items":[${Array(count).fill(item).join()}]}`)), status);
    }
  });
}
