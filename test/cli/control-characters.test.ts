import assert from 'node:assert/strict';
import { HttpError, Router } from 'bothways';
import { bothways } from './support.js';

const TEXT = 'one\x1b[2J\x9b2J\rtwo\nthree';
const CONTROL = /[^\P{Cc}\n]/u;

function failWith(error) {
  return () => {
    throw error;
  };
}

describe('control characters in an error that the command prints', () => {
  const router = new Router();
  router.get('/bug', failWith(new Error(TEXT)));
  router.get('/refusal', failWith(new HttpError(400, TEXT)));

  for (const [title, app, line] of [
    ['an app that fails to load', failWith(Object.assign(new Error(TEXT), { code: 'E_DATABASE' })), 'list'],
    ['an unexpected failure, as JSON too', failWith(new Error(TEXT)), 'list --json'],
    ['a route that throws', router, 'run bug'],
    ['a route that refuses', router, 'run refusal'],
  ] as const) {
    it(`are spelt out for ${title}`, async () => {
      const { stdout, stderr } = await bothways(app, line);
      assert.match(stderr, /one\\x1B\[2J\\x9B2J\\rtwo\nthree/);
      assert.doesNotMatch(stdout + stderr, CONTROL);
    });
  }
});
