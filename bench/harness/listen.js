import { once } from 'node:events';
import { createServer } from 'node:http';
import { LOOPBACK } from './load.js';

/** Serves on a free port of the loopback address. Connections stay open while other contenders have their turn. */
export async function listen(listener) {
  const server = createServer({ keepAliveTimeout: 0 }, listener);
  await once(server.listen(0, LOOPBACK), 'listening');
  return server;
}

/** The microseconds of processor time that this process has used, in all its threads and in the kernel. */
export function cpuTime() {
  const { user, system } = process.cpuUsage();
  return user + system;
}
