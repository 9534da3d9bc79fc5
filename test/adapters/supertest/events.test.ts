import assert from 'node:assert/strict';
import { EventEmitter, on } from 'node:events';
import { Readable } from 'node:stream';
import { ok, redirect, respond, sse } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { type ReceivedEvent, testClient } from 'bothways/testing';
import { onEveryHost } from '../../support/hosts.js';
import { signal } from '../../support/routes.js';

onEveryHost('the test client and server-sent events', (host) => {
  it('reads events that other requests cause, as the signed-in visitor, and disconnects', async () => {
    const [router, chat, closed] = [
      new host.Router({ session: { store: memorySessions() } }),
      new EventEmitter(),
      signal(),
    ];
    router.get('/old', () => redirect('/chat'));
    router.post('/chat', async (request) => chat.emit('line', await request.input('text')));
    router.get('/chat', async (request) => {
      const user = (await request.session()).get('user');
      return sse(async function* (stopped) {
        try {
          for await (const [text] of on(chat, 'line', { signal: stopped }))
            yield { event: 'line', data: { user, text } };
        } finally {
          closed.resolve();
        }
      });
    });
    const client = testClient(router).withSession({ user: 'ann' });
    const events = await client.get('/old').followRedirects().assertOk().events();
    await client.post('/chat', { text: 'hi' });
    assert.deepEqual(await events.take(1), [{ event: 'line', data: '{"user":"ann","text":"hi"}' }]);
    await events.close();
    await closed.promise;
  });

  it('parses any line ending, split anywhere, and skips comments', async () => {
    const router = new host.Router();
    const bytes = [
      ...Buffer.from(': hi\r\n\r\nid:7\rretry: 50\ndata: é\r\ndata\r\ndata:  b\r\n\r\ndata: 2\n\ndata: cut'),
    ];
    router.get('/', () => ok(Readable.from(bytes.map((byte) => Buffer.of(byte)))).contentType('text/event-stream'));
    const received: ReceivedEvent[] = [];
    for await (const event of await testClient(router).get('/').events()) received.push(event);
    assert.deepEqual(received, [{ id: '7', retry: 50, data: 'é\n\n b' }, { data: '2' }]);
  });

  it('fails clearly on a response that is no event stream, and on too few events', async () => {
    const router = new host.Router();
    router.get('/refused', () => respond(403, 'Members only'));
    router.get('/one', () => sse([{ data: 1 }]));
    await assert.rejects(testClient(router).get('/refused').events(), /content-type.*403 Forbidden.*Members only/s);
    await assert.rejects((await testClient(router).get('/one').events()).take(2), /Expected 2 events, but got only 1/);
  });
});
