import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { afterTest } from '../../support/hosts.js';

export const FORM = 'application/x-www-form-urlencoded';
export const MULTIPART = 'multipart/form-data; boundary=edge';

/** A multipart body from parts, each a Content-Disposition's parameters, a content, and further header lines. */
export function multipart(parts: [string, string | Buffer, ...string[]][], boundary = 'edge'): Buffer {
  const pieces = parts.flatMap(([parameters, content, ...headers]) => [
    [`--${boundary}`, `Content-Disposition: form-data; ${parameters}`, ...headers, '', ''].join('\r\n'),
    content,
    '\r\n',
  ]);
  return Buffer.concat([...pieces, `--${boundary}--\r\n`].map((piece) => Buffer.from(piece)));
}

/** Makes supertest send these very bytes. */
export function sending(request, type: string, body: string | Buffer) {
  return request
    .set('Content-Type', type)
    .serialize((bytes) => bytes)
    .send(body);
}

/** A connection to write a request on by hand. */
export async function connectTo(port: number) {
  const socket = connect(port, '127.0.0.1');
  afterTest(() => socket.destroy());
  let received = '';
  let failure: Error | undefined;
  socket.on('data', (chunk) => (received += chunk)).on('error', (error) => (failure = error));
  await once(socket, 'connect');
  return {
    socket,
    begin(line: string, headers: Record<string, string | number> = {}) {
      const lines = Object.entries({ Host: 'localhost', ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
      socket.write(`${line} HTTP/1.1\r\n${lines.join('')}\r\n`);
    },
    write: (bytes: string | Buffer) =>
      new Promise<void>((resolve, reject) => socket.write(bytes, (error) => (error ? reject(error) : resolve()))),
    async receives(pattern: RegExp) {
      await until(() => failure ?? pattern.test(received));
      if (failure) throw failure;
    },
  };
}

/** For what announces itself by no event, such as a file that goes away. */
export async function until(condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 8000; !condition(); await setTimeout(2)) {
    if (Date.now() > deadline) throw new Error(`Never true: ${String(condition)}`);
  }
}

export const isEmpty = (folder: string) => readdirSync(folder).length === 0;
