import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { open } from '../../harness/client.js';
import { hostNames } from '../../harness/hosts.js';
import { figure } from '../../harness/results.js';
import { startServer } from './start-server.js';

const STREAMS = 2000;
/** Fewer than the server's backlog of connections. */
const BATCH = 200;

async function subscribe(port) {
  const [response] = await once(open(port, { path: '/news' }).end(), 'response');
  return response;
}

/** Gives the server five seconds to reach a count. A leak then shows in the figures. */
async function settle(server, name, count) {
  for (let tries = 0; tries < 100 && (await server.call(name)) > count; tries++) await setTimeout(50);
  return server.call(name);
}

/** Opens the streams, checks that each gets an event, and leaves. Returns the server's memory while they were open. */
async function visit(server, port) {
  const streams = [];
  while (streams.length < STREAMS)
    streams.push(...(await Promise.all(Array.from({ length: BATCH }, () => subscribe(port)))));
  const received = Promise.all(streams.map((stream) => once(stream, 'data')));
  await server.call('publish', 'Gate 4');
  for (const [chunk] of await received) assert.equal(String(chunk), 'data: Gate 4\n\n');
  const whileOpen = await server.call('retainedMB');
  for (const stream of streams) stream.destroy();
  return whileOpen;
}

export async function eventStreams(folder) {
  const rows = [];
  for (const host of hostNames) {
    const { server, port } = await startServer(host, folder);
    const descriptors = await server.call('descriptors');
    // A first round compiles the code, and fills Node's pool of HTTP parsers.
    await visit(server, port);
    await settle(server, 'descriptors', descriptors);
    const before = await server.call('retainedMB');
    const whileOpen = await visit(server, port);
    rows.push(
      figure(`${host}: one open stream`, ((whileOpen - before) * 1024) / STREAMS, 'KB'),
      figure(`${host}: descriptors`, (await settle(server, 'descriptors', descriptors)) - descriptors, '', {
        atMost: 0,
      }),
      figure(`${host}: listeners`, await settle(server, 'subscribers', 0), '', { atMost: 0 }),
      figure(`${host}: heap`, (await server.call('retainedMB')) - before, 'MB', { under: 1 }),
    );
    await server.stop();
  }
  return rows;
}
