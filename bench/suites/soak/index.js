import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { WITH_GC } from '../../harness/footprint.js';
import { hostNames } from '../../harness/hosts.js';
import { Subprocess } from '../../harness/processes.js';
import { Random } from '../../harness/random.js';
import { figure } from '../../harness/results.js';
import { inTempFolder } from '../../harness/temp-folder.js';
import { Tally, Visitor } from './visitor.js';
import { VISITS } from './visits.js';

const VISITORS = 16;
/** For each host. A run that it cuts short misses its target for the number of requests. */
const TIME_LIMIT = 15 * 60_000;
/** Before the first snapshot, so that code is loaded and compiled. They are not part of the count. */
const WARM_UP = 20_000;
/**
 * In MB. V8 goes on optimising the rarer paths long after the warm-up, and that code lies on the heap. Over the whole
 * count, one small object left by each request is several times this.
 */
const HEAP_ALLOWANCE = 4;

const weighted = VISITS.flatMap(([name, weight, visit]) => Array.from({ length: weight }, () => ({ name, visit })));

async function soak(host, count, folder) {
  const temp = join(folder, 'temp');
  mkdirSync(temp);
  const options = { execArgv: WITH_GC, env: { TMPDIR: temp } };
  const server = await Subprocess.start(new URL('server.js', import.meta.url), options);
  const port = await server.call('serve', host, folder);
  const tally = new Tally();
  const random = new Random();
  const start = performance.now();
  let serial = 1000;

  async function visitUntil(total) {
    const visitor = new Visitor(port, tally);
    while (tally.requests < total && performance.now() - start < TIME_LIMIT && server.isRunning) {
      const { name, visit } = random.pick(weighted);
      await visit(visitor, serial++).catch((error) => tally.note(`${name}: ${error.message}`));
    }
    visitor.leave();
  }
  async function snapshotAfter(requests) {
    const total = tally.requests + requests;
    await Promise.all(Array.from({ length: VISITORS }, () => visitUntil(total)));
    return { requests: tally.requests, ...(await server.call('snapshot')) };
  }

  const before = await snapshotAfter(Math.min(WARM_UP, count));
  const snapshots = [before];
  for (let quarter = 0; quarter < 4; quarter++) snapshots.push(await snapshotAfter(Math.ceil(count / 4)));
  const after = snapshots.at(-1);
  const failures = [...tally.problems.values()].reduce((sum, times) => sum + times, 0);
  const none = { atMost: 0 };
  return {
    rows: [
      figure('Requests', after.requests - before.requests, '', { atLeast: count }),
      figure('Time taken', (performance.now() - start) / 1000, 's'),
      figure('Unexpected 5xx', tally.serverErrors, '', none),
      figure('Visits that went wrong', failures, '', none),
      figure('Growth in heap and buffers', after.memory - before.memory, 'MB', { under: HEAP_ALLOWANCE }),
      figure('Growth in descriptors', after.descriptors - before.descriptors, '', none),
      figure('Temporary files left', after.files, '', none),
    ],
    notes: [
      `Heap and buffers, quarter by quarter: ${snapshots.map(({ memory }) => memory.toFixed(2)).join(', ')} MB`,
      ...[...tally.problems].map(([problem, times]) => `Went wrong ${times} times: ${problem}`),
      ...(await server.call('logged')).map(([line, times]) => `The host logged ${times} times: ${line}`),
    ],
  };
}

export async function* run({ count, wants }) {
  for (const host of hostNames) {
    const title = `Soak on ${host}`;
    if (wants(title)) yield { title, ...(await inTempFolder((folder) => soak(host, count, folder))) };
  }
}
