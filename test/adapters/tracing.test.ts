import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { hosts } from '../support/hosts.js';
import { ROOT } from '../support/project.js';

/** Each path, with its route and the kinds of host that serve it. */
const CASES = [
  ['/', '/', 'koa express node'],
  ['/users/7', '/users/{id:int}', 'koa express node'],
  ['/boom', '/boom', 'koa express node'],
  ['/shop', '/shop', 'koa express'],
  ['/shop/users/7', '/shop/users/{id:int}', 'koa express'],
  ['/shop/boom', '/shop/boom', 'koa express'],
  ['/tenants/acme/api/users/7', '/tenants/:tenant/api/users/{id:int}', 'express'],
  ['/missing', '', ''],
] as const;

describe('with the instrumentations of OpenTelemetry', function () {
  this.timeout(60_000);
  let spans;

  before(async () => {
    const argv = ['--import=tsx', 'test/adapters/traced-apps.ts', ...CASES.map(([path]) => path)];
    spans = JSON.parse((await promisify(execFile)(process.execPath, argv, { cwd: ROOT })).stdout);
  });

  for (const { name, kind } of hosts) {
    it(`the server span on ${name} has the full route as its name and its http.route`, () => {
      const expected = CASES.map(([, route, kinds]) =>
        kinds.includes(kind) ? [`GET ${route}`, route] : ['GET', null],
      );
      assert.deepEqual(spans[name].server, expected);
      assert.equal(spans[name].layers > 0, kind !== 'node', "the host's own instrumentation is active");
    });
  }
});
