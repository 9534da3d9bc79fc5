import { once } from 'node:events';
import { createServer } from 'node:http';
import { LOOPBACK } from './load.js';

/** Serves on a free loopback port, and gives it. Connections stay open while other contenders have their turn. */
export async function listen(listener) {
  const server = createServer({ keepAliveTimeout: 0 }, listener);
  await once(server.listen(0, LOOPBACK), 'listening');
  return server.address().port;
}
