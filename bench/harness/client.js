import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { LOOPBACK } from './load.js';

/** Starts a request to a server of ours. */
export function open(port, options) {
  return request({ ...options, host: LOOPBACK, port, timeout: 60_000 }).on('timeout', function () {
    this.destroy(new Error(`No answer to ${options.path} in a minute.`));
  });
}

/** One whole request, for checks. `cookie` is what a browser would send back. */
export async function ask(port, { body, ...options }) {
  const [response] = await once(open(port, options).end(body), 'response');
  const { date: _date, ...headers } = response.headers;
  const cookie = headers['set-cookie']?.map((line) => line.split(';')[0]).join('; ');
  return { status: response.statusCode, headers, cookie, body: await text(response) };
}
