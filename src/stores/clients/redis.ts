import { BothwaysError } from '../../common/errors.js';
import { withMethods } from '../../common/options.js';
import { type Ioredis, ioredisDriver } from './ioredis.js';
import { type NodeRedis, nodeRedisDriver } from './node-redis.js';
import type { RedisDriver } from './redis-driver.js';

/** A client of node-redis 4 to 6 or ioredis 5.4 to 6, also for a cluster or Sentinel. You connect and close it. */
export interface RedisClient {
  /** Sends a raw command. Both libraries have this method. */
  sendCommand(...args: never[]): unknown;
}

export const aRedisClient = withMethods(['sendCommand'], 'a client of node-redis or ioredis');

export function adaptRedisClient(client: RedisClient): RedisDriver {
  if ('callBuffer' in client) return ioredisDriver(client as unknown as Ioredis);
  if ('send_command' in client) throw callbackClientError('node-redis 3 or older', 'Use node-redis 4 or later.');
  // What `legacy()` returns has its commands as own properties, and no connection to open or close.
  if (Object.hasOwn(client, 'hGetAll') && !Object.hasOwn(client, 'sendCommand') && !('connect' in client))
    throw callbackClientError("node-redis's legacy()", 'Pass the client on which you called legacy().');
  return nodeRedisDriver(client as NodeRedis);
}

function callbackClientError(origin: string, remedy: string): BothwaysError {
  const message = `The option "client" comes from ${origin}, and answers through callbacks, not promises. ${remedy}`;
  return new BothwaysError('E_INVALID_OPTION', message);
}
