import assert from 'node:assert/strict';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { expose } from '../../harness/expose.js';
import { routerOn } from '../../harness/hosts.js';
import { stopwatch } from '../../harness/stopwatch.js';
import { CASES } from './cases.js';

const { router, listener } = await routerOn('node:http', { limits: { body: '100mb', fields: 10_000_000 } });
let reading;
router.post('/', (request) => (reading = request.body()).then(() => ''));

/** Reads one body, which is fed to the request without a socket so that its chunks keep their size. */
async function read({ type, chunkSize = 65_536 }, bytes) {
  const headers = { 'content-type': type, 'content-length': String(bytes.length) };
  const req = Object.assign(new IncomingMessage(new Socket()), { method: 'POST', url: '/', headers, complete: true });
  let at = 0;
  req._read = () => req.push(at < bytes.length ? bytes.subarray(at, (at += chunkSize)) : null);
  listener(req, new ServerResponse(req));
  assert.equal(typeof (await reading), 'object');
}

expose({
  /** The milliseconds that one body takes, from as many as fit in a short round. */
  async time(name, size) {
    const request = CASES[name](size);
    const bytes = Buffer.from(request.body);
    await setImmediate();
    const elapsed = stopwatch();
    let count = 0;
    for (const end = performance.now() + 40; performance.now() < end; count++) await read(request, bytes);
    return elapsed() / count;
  },
});
