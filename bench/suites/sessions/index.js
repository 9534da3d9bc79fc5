import assert from 'node:assert/strict';
import { ask } from '../../harness/client.js';
import { requestBytes } from '../../harness/load.js';
import { comparison } from '../../harness/results.js';
import { timeServers } from '../../harness/servers.js';

const USERS = 1000;

const CASES = [
  {
    title: 'Reading a session in Koa',
    host: 'Koa 3',
    targets: { 'koa-session, in memory': { atLeast: 1.5 }, 'koa-session, in its cookie': { atLeast: 1.5 } },
  },
  { title: 'Reading a session in Express', host: 'Express 5', targets: { 'express-session': { atLeast: 1.4 } } },
];

/** Signs the users in. Each must then be told their own name, and a stranger none. */
async function check({ port }) {
  const requests = [];
  for (let index = 0; index < USERS; index++) {
    const user = `user-${index}`;
    const { cookie } = await ask(port, { method: 'POST', path: `/sign-in/${user}` });
    assert.equal((await ask(port, { path: '/me', headers: { cookie } })).body, JSON.stringify({ user }));
    requests.push(requestBytes('GET', '/me', { Cookie: cookie }));
  }
  assert.equal((await ask(port, { path: '/me' })).body, '{"user":null}');
  return requests;
}

export async function* run({ quick, wants }) {
  for (const { title, host, targets } of CASES) {
    if (!wants(title)) continue;
    const module = new URL('server.js', import.meta.url);
    const names = ['bothways', ...Object.keys(targets)];
    const series = await timeServers({ module, names, args: [host], check, quick });
    yield { title, rows: comparison(series, 'µs CPU', targets) };
  }
}
