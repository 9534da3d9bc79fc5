import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import Stripe from 'stripe';
import { afterTest, expressHosts, frameworkHosts, listen, onEveryHost, serve } from '../support/hosts.js';
import { ROOT } from '../support/project.js';
import { needsRedisProgram, RedisServers } from '../support/redis-servers.js';
import { FILES, PAGE, recipesOn } from './page.js';

const SLOW = 60_000;

/** Runs Node in the current project, where `bothways` is the source. */
function node(...args: string[]) {
  const env = { ...process.env, TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.json') };
  return promisify(execFile)(process.execPath, args, { env, timeout: SLOW }).catch((error) =>
    assert.fail(error.stdout + error.stderr),
  );
}

/** The arguments of the page's line that starts with `command`. */
const argumentsOf = (command: string) => new RegExp(`^${command} (.*)$`, 'm').exec(PAGE)![1].split(' ');

onEveryHost(
  "the recipe for a payment gateway's webhook",
  (host) => {
    it('marks an order as paid only for a signed event that says so', async () => {
      const { load } = await recipesOn(host, { STRIPE_WEBHOOK_SECRET: 'ours' });
      const [{ router }, { orders }] = [await load('payments.ts'), await load('orders.js')];
      const { http } = await serve(host, router);
      function send(type, status, { secret = 'ours', id = '7' } = {}) {
        const data = { object: { payment_status: status, client_reference_id: id } };
        const payload = JSON.stringify({ object: 'event', type: `checkout.session.${type}`, data }, null, 2);
        const signature = Stripe.webhooks.generateTestHeaderString({ payload, secret });
        return http.post('/webhooks/stripe').type('json').set('Stripe-Signature', signature).send(payload);
      }

      await http.post('/webhooks/stripe').expect(400);
      await send('completed', 'paid', { secret: 'another' }).expect(400);
      await send('completed', 'unpaid').expect(200);
      await send('expired', 'paid').expect(200);
      await send('completed', 'paid', { id: '8' }).expect(500);
      process.env.STRIPE_WEBHOOK_SECRET = '';
      await send('completed', 'paid', { secret: '' }).expect(400);
      process.env.STRIPE_WEBHOOK_SECRET = 'ours';
      assert.equal(orders.get(7).isPaid, false);
      for (const type of ['completed', 'async_payment_succeeded']) {
        orders.get(7).isPaid = false;
        await send(type, 'paid').expect(200);
        assert.equal(orders.get(7).isPaid, true);
      }
    }).timeout(SLOW);
  },
  frameworkHosts,
);

describe('the recipe for a typed API client', () => {
  it('generates types that accept the client, and refuse a wrong field', async () => {
    const { write } = await recipesOn(expressHosts[1]);
    write('wrong.ts', FILES['client.ts'].replace("    body: { to: 'OSL'", '// @ts-expect-error\nbody: { to: 7'));
    await node('--import=tsx', join(ROOT, 'src/cli/main.ts'), ...argumentsOf('npx bothways'));
    const generator = join(ROOT, 'test/tools/node_modules/openapi-typescript/bin/cli.js');
    await node(generator, ...argumentsOf('npx openapi-typescript'));
    const options = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
    await node(join(ROOT, 'node_modules/typescript/bin/tsc'), 'client.ts', 'wrong.ts', ...options);
  }).timeout(SLOW);

  onEveryHost(
    'over HTTP',
    (host) => {
      it('gets the data, or the errors of a field', async () => {
        const { url } = await serve(host, (await (await recipesOn(host)).load('api.ts')).router);
        const { book } = await (await recipesOn(host, { API_URL: url })).load('client.ts');
        assert.deepEqual(
          [await book(7, 2), await book(7, 0)],
          ['Flight 7 to OSL is booked.', 'Book at least one seat.'],
        );
      });
    },
    frameworkHosts,
  );
});

const TRACED_SERVER = `
import { once } from 'node:events';
import { Router } from 'bothways/express';
import express from 'express';
import { tracing } from './tracing.js';

const router = new Router({ secret: 's'.repeat(32) });
router.get('/orders/{id:int}', { name: 'order', signed: true }, () => 'Order');
const server = express().use(router.middleware()).listen(0, '127.0.0.1');
await once(server, 'listening');
await (await fetch('http://127.0.0.1:' + server.address().port + router.signedUri('order', { id: 7 }))).text();
await once(server.close(), 'close');
await tracing.shutdown();
`;

onEveryHost(
  'the recipe for OpenTelemetry',
  (host) => {
    it("sends the collector a span with the route's name, and without the signature", async () => {
      const received: { resource; scopeSpans }[] = [];
      const collector = await listen(async (req, res) => {
        received.push(...((await json(req)) as { resourceSpans }).resourceSpans);
        res.end('{}');
      });
      const { write } = await recipesOn(host, { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url });
      write('server.js', TRACED_SERVER);
      await node('--import=tsx', ...argumentsOf('node'));

      const valuesOf = ({ attributes }) =>
        Object.fromEntries(attributes.map(({ key, value }) => [key, value.stringValue]));
      const [{ resource, scopeSpans }] = received;
      const [span] = scopeSpans[0].spans;
      assert.deepEqual(
        [valuesOf(resource)['service.name'], span.name, valuesOf(span)['url.query']],
        ['shop', 'GET /orders/{id:int}', 'signature=REDACTED'],
      );
    }).timeout(SLOW);
  },
  frameworkHosts,
);

describe('the recipe for AWS Lambda', function () {
  this.timeout(SLOW);
  const servers = new RedisServers();
  let server;

  needsRedisProgram();
  before(async () => (server = await servers.single()));
  after(() => servers.stop());

  async function newInstance(host) {
    const { load } = await recipesOn(host, { REDIS_URL: server.url });
    const [{ router, handler }, { redis }] = [await load('lambda.ts'), await load('redis.ts')];
    afterTest(() => redis.destroy());
    router.get('/visits', async (request) => [await (await request.session()).update('n', (n = 0) => n + 1)]);
    const get = (rawPath: string, cookies: string[] = []) => {
      const requestContext = { http: { method: 'GET', sourceIp: '192.0.2.1' } };
      return handler({ version: '2.0', rawPath, rawQueryString: '', headers: {}, cookies, requestContext }, {});
    };
    return { router, get };
  }

  onEveryHost(
    "with API Gateway's events",
    (host) => {
      it('shares a session between instances, in a Secure cookie', async () => {
        const [first, second] = [await newInstance(host), await newInstance(host)];
        const [cookie] = (await first.get('/visits')).cookies;
        assert.match(cookie, /; Secure/);
        assert.equal(atob((await second.get('/visits', [cookie.split(';')[0]])).body), '[2]');
      });

      it('keeps bytes whole, and returns only after the deferred tasks', async () => {
        const { router, get } = await newInstance(host);
        let isDone = false;
        router.get('/logo', (request) => {
          request.defer(() =>
            setImmediate()
              .then(() => setImmediate())
              .then(() => (isDone = true)),
          );
          return Buffer.from([0xff, 0xfe, 0]);
        });
        const { body, isBase64Encoded } = await get('/logo');
        assert.deepEqual([body, isBase64Encoded, isDone], ['//4A', true, true]);
      });
    },
    frameworkHosts,
  );
});
