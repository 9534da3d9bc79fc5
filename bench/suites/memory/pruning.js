import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ask } from '../../harness/client.js';
import { figure } from '../../harness/results.js';
import { median } from '../../harness/rounds.js';
import { startServer } from './start-server.js';

const SESSIONS = 100_000;
const TIME_LIMIT = 600_000;

/** Copies the one session in the folder, which the store itself has written, under new keys. Gives their files. */
function multiply(folder) {
  const original = readdirSync(folder).find((name) => name.endsWith('.json'));
  const text = readFileSync(join(folder, original));
  const names = new Set(Array.from({ length: SESSIONS }, () => `${randomBytes(32).toString('hex')}.json`));
  for (const name of names) writeFileSync(join(folder, name), text);
  return names;
}

export async function pruning(folder) {
  const { server, port } = await startServer('Koa 3', folder);
  let cookie = '';
  const visit = async () => {
    const start = performance.now();
    const answer = await ask(port, { method: 'POST', path: '/visits', headers: { cookie }, agent: false });
    assert.equal(answer.status, 200);
    cookie = answer.cookie ?? cookie;
    return performance.now() - start;
  };

  await visit();
  const expired = multiply(folder);
  await setTimeout(1000);
  const before = await server.call('retainedMB');
  const start = performance.now();
  const waits = [];
  let peak = before;
  let left = SESSIONS;
  while (left > 0 && performance.now() - start < TIME_LIMIT) {
    for (const end = performance.now() + 2000; performance.now() < end; await setTimeout(5)) waits.push(await visit());
    peak = Math.max(peak, await server.call('retainedMB'));
    left = readdirSync(folder).filter((name) => expired.has(name)).length;
  }
  return [
    figure('Time taken', (performance.now() - start) / 1000, 's'),
    figure('Expired sessions left', left, '', { atMost: 0 }),
    figure('Most memory held', peak - before, 'MB', { under: 5 }),
    figure('Median request that writes a session', median(waits), 'ms'),
    figure(
      'Slowest request',
      waits.reduce((a, b) => Math.max(a, b)),
      'ms',
      { under: 250 },
    ),
  ];
}
