import assert from 'node:assert/strict';
import { Router, type Session } from 'bothways';
import { memorySessions } from 'bothways/stores';
import fc from 'fast-check';
import { FLASH_FORM, STORED_TOKEN } from '../../src/session/symbols.js';
import { gate, setCookieOf } from './support.js';

/** Gives a function that runs a script as the next request of one visitor, and throws what the script throws. */
function visitor() {
  const router = new Router({ session: { store: memorySessions() } });
  const scripts: ((session: Session) => unknown)[] = [];
  let cookie = '';
  router.post('/{index}', async (request) => {
    await scripts[Number(request.params.index)](await request.session());
    return 'Done';
  });
  return async (script: (session: Session) => unknown) => {
    const response = await router.dispatch({
      method: 'POST',
      url: `/${scripts.push(script) - 1}`,
      headers: { cookie },
    });
    assert.equal(response.status, 200);
    cookie = setCookieOf(response)?.split(';')[0] ?? cookie;
  };
}

describe('a session', () => {
  let visit: ReturnType<typeof visitor>;
  beforeEach(() => {
    visit = visitor();
  });

  it('gives the fallback only for a key that it lacks', () =>
    visit((session) => {
      session.set('nothing', null);
      session.set('gone', 1);
      session.set('gone', undefined);
      const keys = ['nothing', 'gone', 'toString', '__proto__'];
      assert.deepEqual(
        keys.map((key) => session.get(key, 'fallback')),
        [null, 'fallback', 'fallback', 'fallback'],
      );
      assert.deepEqual(
        keys.map((key) => session.has(key)),
        [true, false, false, false],
      );
    }));

  it('gives a consumed value once', async () => {
    await visit((session) => session.set('target', '/cart'));
    await visit((session) =>
      assert.deepEqual([session.consume('target'), session.consume('target', '/')], ['/cart', '/']),
    );
    await visit((session) => assert.deepEqual(session.all(), {}));
  });

  it('takes and gives copies, so that only set() changes it', async () => {
    await visit((session) => {
      const cart = [1];
      session.set('cart', cart);
      cart.push(2);
      session.get<number[]>('cart')!.push(3);
      (session.all().cart as number[]).push(4);
      assert.deepEqual(session.get('cart'), [1]);
    });
    await visit((session) => assert.deepEqual(session.get('cart'), [1]));
  });

  it('behaves like a Map of JSON values, whatever is done to it in whichever request', async () => {
    const key = fc.constantFrom('a', 'b', '__proto__', 'values', 'v');
    const step = fc.tuple(
      fc.constantFrom('set', 'remove', 'consume', 'regenerate', 'destroy'),
      key,
      fc.json({ maxDepth: 2 }),
    );
    const property = fc.asyncProperty(
      fc.array(fc.array(step, { maxLength: 5 }), { maxLength: 6 }),
      async (requests) => {
        const next = visitor();
        const model = new Map();
        for (const steps of [...requests, []]) {
          await next((session) => {
            assert.deepEqual(session.all(), Object.fromEntries(model));
            for (const [method, name, json] of steps) {
              void session[method](name, JSON.parse(json));
              if (method === 'set') model.set(name, JSON.parse(json));
              else if (method === 'destroy') model.clear();
              else if (method !== 'regenerate') model.delete(name);
            }
          });
        }
      },
    );
    await fc.assert(property, { seed: 4, numRuns: 200 });
  });

  const cycle: unknown[] = [];
  cycle.push(cycle);
  for (const [value, reason] of [
    [() => {}, 'it is a function'],
    [{ id: 1n }, 'its member "id" is a bigint'],
    [[Number.NaN], 'its member "0" is NaN'],
    [new Map(), 'it is an instance of Map'],
    [Promise.resolve(), 'it is an instance of Promise'],
    [{ photo: Buffer.from('a') }, 'its member "photo" is an instance of Uint8Array'],
    [cycle, 'Converting circular structure'],
  ] as const) {
    it(`refuses a value of which JSON says: ${reason}`, () =>
      visit((session) => {
        const expected = {
          code: 'E_SESSION_VALUE',
          message: new RegExp(`^Cannot keep "key" in the session: ${reason}`),
        };
        assert.throws(() => session.set('key', value), expected);
        assert.throws(() => session.flash('key', value), expected);
      }));
  }

  it('refuses a key that is no string', () =>
    visit((session) => assert.throws(() => session.set(7 as never, 1), { code: 'E_SESSION_KEY' })));

  it('refuses to grow past 256 KB, and keeps what it has', async () => {
    await visit((session) => {
      session.set('first', 'x'.repeat(200_000));
      assert.throws(() => session.set('second', 'é'.repeat(40_000)), {
        code: 'E_SESSION_TOO_LARGE',
        message: /"second".*256 KB/,
      });
      session.set('first', 'y'.repeat(250_000));
    });
    await visit((session) => assert.deepEqual(session.all(), { first: 'y'.repeat(250_000) }));
  });

  it('fails the later of two parallel requests that are too large together', async () => {
    await visit((session) => session.set('user', 'amy'));
    const { pass, reached, open } = gate();
    const slow = visit((session) => pass().then(() => session.set('slow', 'x'.repeat(200_000))));
    await reached;
    await visit((session) => session.set('quick', 'x'.repeat(200_000)));
    open();
    await assert.rejects(slow, { code: 'E_SESSION_TOO_LARGE' });
    await visit((session) => assert.deepEqual(Object.keys(session.all()), ['user', 'quick']));
  });

  it('has a token only once one was asked for, and hides it among no values', async () => {
    let token: string;
    await visit((session) => {
      assert.equal(session[STORED_TOKEN], undefined);
      token = session.csrfToken();
    });
    await visit((session) => assert.deepEqual([session[STORED_TOKEN], session.all()], [token, {}]));
  });

  describe('after a refused form', () => {
    const errors = { name: ['Required.'], 'crew.0.age': ['Too low.', 'Not whole.'] };

    it('has its errors and old input, by either spelling, for one request', async () => {
      await visit((session) => session[FLASH_FORM](errors, { crew: [{ age: '1.5' }], tags: ['a'], 'x.y': 'flat' }));
      await visit((session) => {
        assert.deepEqual([session.errors(), session.all()], [errors, {}]);
        assert.deepEqual(
          ['crew[0][age]', 'crew', 'constructor'].map((field) => session.errors(field)),
          [errors['crew.0.age'], [], []],
        );
        assert.deepEqual(
          ['crew.0.age', 'crew[0][age]', 'tags[]', 'x.y', 'constructor', 'no.such'].map((field) => session.old(field)),
          ['1.5', '1.5', ['a'], 'flat', undefined, undefined],
        );
        assert.equal(session.old('name', 'Stored'), 'Stored');
      });
      await visit((session) => assert.deepEqual([session.errors(), session.old('tags')], [{}, undefined]));
    });

    it('keeps them for another request after reflash()', async () => {
      await visit((session) => session[FLASH_FORM](errors, {}));
      await visit((session) => session.reflash());
      await visit((session) => assert.deepEqual(session.errors(), errors));
    });

    it('loses only the field that is too long to keep', async () => {
      await visit((session) =>
        session[FLASH_FORM](errors, { post: { text: 'x'.repeat(300_000), title: 'Hi' }, name: '' }),
      );
      await visit((session) =>
        assert.deepEqual([session.errors(), session.old('post'), session.old('name')], [errors, { title: 'Hi' }, '']),
      );
    });
  });
});

describe('the session options', () => {
  for (const [session, message] of [
    [{ store: {} }, /"session.store" must be a session store/],
    [{ store: memorySessions }, /not the function memorySessions/],
    [{ expiration: 3600 }, /"session.expiration" must be a length of time/],
    [{ expiration: '0s' }, /"session.expiration" must be a length of time/],
    [{ expiration: '3 days' }, /"session.expiration" must be a duration/],
    [{ cookie: { name: 'my session' } }, /"session.cookie.name" must be a cookie name/],
    [{ cookie: { samesite: 'lax' } }, /Unknown option "session.cookie.samesite"/],
  ] as const) {
    it(`are refused with ${message.source}`, () => assert.throws(() => new Router({ session } as never), message));
  }
});
