import { withMethods } from '../../common/options.js';

/** A node-redis or ioredis client. You connect and close it. */
export interface RedisClient {
  /** Sends a raw command. Both libraries have this method. */
  sendCommand(...args: never[]): unknown;
}

export type RedisArgument = string | Buffer;

/** A common interface to node-redis and ioredis. */
export interface Redis {
  /** Sends a command and decodes bulk replies as strings. */
  send(command: string, ...args: RedisArgument[]): Promise<unknown>;
  /** Sends a command and returns bulk replies as Buffers. */
  sendForBytes(command: string, ...args: RedisArgument[]): Promise<unknown>;
}

interface Ioredis {
  call: Redis['send'];
  callBuffer: Redis['send'];
}

interface NodeRedis {
  sendCommand(args: RedisArgument[], options?: object): Promise<unknown>;
}

const BLOB_STRING = '$'.charCodeAt(0);
/** Requests Buffer replies: `returnBuffers` for node-redis 4, `typeMapping` for later versions. */
const AS_BYTES = { returnBuffers: true, typeMapping: { [BLOB_STRING]: Buffer } };

export const aRedisClient = withMethods(['sendCommand'], 'a client of node-redis or ioredis');

export function adaptRedisClient(client: RedisClient): Redis {
  if ('callBuffer' in client) {
    const ioredis = client as unknown as Ioredis;
    return { send: (...args) => ioredis.call(...args), sendForBytes: (...args) => ioredis.callBuffer(...args) };
  }
  const nodeRedis = client as NodeRedis;
  return {
    send: (...args) => nodeRedis.sendCommand(args, { typeMapping: {} }),
    sendForBytes: (...args) => nodeRedis.sendCommand(args, AS_BYTES),
  };
}
