import { having } from '../../common/options.js';

/** A client of node-redis or of ioredis. It stays yours to connect and to close. */
export interface RedisClient {
  sendCommand(...args: never[]): unknown;
}

export type RedisArgument = string | Buffer;

/** One way to speak to both clients. */
export interface Redis {
  /** Strings in the reply are text. */
  send(command: string, ...args: RedisArgument[]): Promise<unknown>;
  /** Strings in the reply are Buffers. */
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
/** The first is how node-redis 4 asks for it, the second how later versions do. */
const AS_BYTES = { returnBuffers: true, typeMapping: { [BLOB_STRING]: Buffer } };

export const aRedisClient = having(['sendCommand'], 'a client of node-redis or ioredis');

export function connectRedis(client: RedisClient): Redis {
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
