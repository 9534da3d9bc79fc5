import { once } from 'node:events';
import { connect } from 'node:net';

export const LOOPBACK = '127.0.0.1';
const STALL = 30_000;

/** The bytes of a request. */
export function requestBytes(method, path, headers = {}, body = '') {
  const all = { Host: 'localhost', 'User-Agent': 'bench', Accept: '*/*', ...headers };
  if (method !== 'GET') all['Content-Length'] = Buffer.byteLength(body);
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.concat([Buffer.from(`${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n`), Buffer.from(body)]);
}

/** A keep-alive connection that reads no more of an answer than its status and its length. */
class Connection {
  #socket;
  #head = '';
  #remaining = 0;
  #answered;
  #failed;

  constructor(port) {
    const onread = { buffer: Buffer.alloc(65_536), callback: (size, buffer) => this.#read(size, buffer) };
    this.#socket = connect({ host: LOOPBACK, port, noDelay: true, onread });
    this.#socket.on('error', (error) => this.#failed?.(error));
    this.#socket.on('close', () => this.#failed?.(new Error('The server closed a connection, or stopped answering.')));
    this.opened = once(this.#socket, 'connect');
  }

  /** Sends what `next` gives, one request at a time, until it gives nothing. */
  run(next) {
    return new Promise((resolve, reject) => {
      this.#failed = reject;
      this.#answered = () => {
        const bytes = next();
        if (bytes === undefined) resolve();
        else this.#socket.write(bytes);
      };
      this.#answered();
    });
  }

  close() {
    this.#socket.destroy();
  }

  #read(size, buffer) {
    if (this.#remaining > 0) this.#remaining -= size;
    else {
      const text = this.#head + buffer.toString('latin1', 0, size);
      const end = text.indexOf('\r\n\r\n');
      this.#head = end === -1 ? text : '';
      if (end === -1) return;
      const length = /\r\ncontent-length: (\d+)/i.exec(text);
      if (!text.startsWith('HTTP/1.1 200') || length === null) {
        this.#socket.destroy(new Error(`Expected a 200 with a length, not:\n${text.slice(0, 1000)}`));
        return;
      }
      this.#remaining = end + 4 + Number(length[1]) - text.length;
    }
    if (this.#remaining === 0) this.#answered();
  }
}

/** A load generator that costs much less than any server that it drives, so that the server is never idle. */
export class Load {
  #connections;

  static async open(port, connections = 32) {
    const load = new Load();
    load.#connections = Array.from({ length: connections }, () => new Connection(port));
    await Promise.all(load.#connections.map(({ opened }) => opened));
    return load;
  }

  /** Sends what `next` gives until it gives nothing, and counts the answers. Any but a 200 is an error. */
  async send(next) {
    let count = 0;
    let seen = -1;
    const watchdog = setInterval(() => {
      if (count === seen) this.close();
      seen = count;
    }, STALL);
    const counted = () => {
      const bytes = next();
      if (bytes !== undefined) count++;
      return bytes;
    };
    try {
      await Promise.all(this.#connections.map((connection) => connection.run(counted)));
      return count;
    } finally {
      clearInterval(watchdog);
    }
  }

  close() {
    for (const connection of this.#connections) connection.close();
  }
}
