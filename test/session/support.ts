import { createHash } from 'node:crypto';
import { mock } from 'node:test';
import { memorySessions, type SessionStore } from 'bothways/stores';
import { afterTest } from '../support/hosts.js';

export const MINUTE = 60_000;

/** The session's Set-Cookie header of a response. */
export function setCookieOf(response, name = 'bothways_session'): string | undefined {
  return [response.headers['set-cookie'] ?? []].flat().findLast((line) => line.startsWith(`${name}=`));
}

/** What a browser would send back. */
export function cookieOf(response, name?: string): string {
  const line = setCookieOf(response, name);
  if (line === undefined) throw new Error(`The response (${response.status}) sets no session cookie.`);
  return line.split(';')[0];
}

export function keyOf(cookie: string): string {
  return createHash('sha256').update(cookie.split('=')[1]).digest('hex');
}

/** Gives a function that moves `Date.now()` ahead, until the current test ends. */
export function clock(): (milliseconds: number) => void {
  const real = Date.now;
  let ahead = 0;
  const fake = mock.method(Date, 'now', () => real() + ahead);
  afterTest(() => fake.mock.restore());
  return (milliseconds) => {
    ahead += milliseconds;
  };
}

/** A point at which a handler waits until the test lets it go on. */
export function gate() {
  let arrive!: () => void;
  let open!: () => void;
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  const opened = new Promise<void>((resolve) => (open = resolve));
  const pass = () => {
    arrive();
    return opened;
  };
  return { reached, open, pass };
}

/** A real store that lists its calls, and lets the test hold up or fail its writes. */
export function watched(inner: SessionStore = memorySessions()) {
  const store = {
    calls: [] as string[],
    beforeWrite: (): unknown => undefined,
    read(key) {
      store.calls.push('read');
      return inner.read(key);
    },
    async swap(key, expected, next) {
      await store.beforeWrite();
      const swapped = await inner.swap(key, expected, next);
      store.calls.push('swap');
      return swapped;
    },
  };
  return store;
}

/** Adds a route that does whatever the test asks with the session, and gives a function to send such requests. */
export function scripted(router) {
  const scripts: ((session, request) => unknown)[] = [];
  const handler = async (request) => ({
    result: await scripts[Number(request.headers['x-script'])](await request.session(), request),
  });
  router.get('/run', handler);
  router.post('/run', handler);
  return (client, script: (session, request) => unknown, cookie?: string) =>
    client
      .get('/run')
      .set('x-script', String(scripts.push(script) - 1))
      .set(cookie ? { cookie } : {});
}
