import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { ask, open } from '../../harness/client.js';
import { LOOPBACK } from '../../harness/load.js';

/** What all the visitors of one server have seen. */
export class Tally {
  requests = 0;
  serverErrors = 0;
  /** How often each thing went wrong. */
  problems = new Map();

  note(problem) {
    this.problems.set(problem, (this.problems.get(problem) ?? 0) + 1);
  }
}

/** One client, with its connection and its cookie. */
export class Visitor {
  #port;
  #tally;
  #agent = new Agent({ keepAlive: true });
  #cookie = '';

  constructor(port, tally) {
    this.#port = port;
    this.#tally = tally;
  }

  /** Sends a request, and throws unless the answer has this status and holds this text. */
  async expect(line, { status = 200, text = '', headers, body, alone = false } = {}) {
    this.#tally.requests++;
    const answer = await ask(this.#port, { ...this.#options(line, headers), body, agent: !alone && this.#agent });
    this.#cookie = answer.cookie ?? this.#cookie;
    if (answer.status !== status) {
      if (answer.status >= 500) this.#tally.serverErrors++;
      throw new Error(`got ${answer.status} in place of ${status}`);
    }
    if (!answer.body.includes(text)) throw new Error('got the wrong body');
    return answer.body;
  }

  /** Starts a request, and hangs up when the answer begins or after some milliseconds. The body may be unfinished. */
  async abort(line, { after, headers, body }) {
    this.#tally.requests++;
    const request = open(this.#port, { ...this.#options(line, headers), agent: false }).on('error', () => {});
    const closed = new Promise((resolve) => request.on('close', resolve));
    request.on('response', ({ statusCode }) => {
      if (statusCode >= 500) this.#tally.serverErrors++;
      request.destroy();
    });
    if (body === undefined) request.end();
    else request.write(body);
    if (after !== undefined) await setTimeout(after).then(() => request.destroy());
    await closed;
  }

  /** Sends bytes that an HTTP client would refuse to, and reads until the server closes. */
  async sendRaw(text) {
    this.#tally.requests++;
    const socket = connect({ host: LOOPBACK, port: this.#port, timeout: 60_000 });
    socket.on('timeout', () => socket.destroy(new Error('got no answer')));
    let answer = '';
    socket.on('data', (chunk) => (answer += chunk)).write(text);
    await once(socket, 'close');
    if (answer.startsWith('HTTP/1.1 5')) this.#tally.serverErrors++;
    if (!answer.startsWith('HTTP/1.1 4')) throw new Error(`got "${answer.slice(0, 12)}" in place of a 4xx`);
  }

  leave() {
    this.#agent.destroy();
  }

  #options(line, headers) {
    const [method, path] = line.split(' ');
    return { method, path, headers: { ...(this.#cookie && { cookie: this.#cookie }), ...headers } };
  }
}
