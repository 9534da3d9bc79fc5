import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { Router, type RouterOptions } from 'bothways';
import fc from 'fast-check';
import { SECRET, SEED } from '../support/routes.js';

function setUp(options: RouterOptions = {}) {
  const router = new Router({ secret: SECRET, ...options });
  return { router, route: router.get('/leave/{list}', () => '') };
}

describe('signed URIs', () => {
  it('keep format 1: this link must verify in every release', () => {
    const secret = '0123456789abcdef0123456789abcdef';
    const signature = '0c8beeb6ed9b7cc4443eaee75d6ce68575e3063a99853f98c2c55a652c1b6181';
    const link = `/app/leave/caf%C3%A9?user=a%40b.test&b=2&b=1&expires_at=4102444800&signature=${signature}`;
    const { router, route } = setUp({ secret, baseUrl: 'https://example.com/app' });
    assert.equal(
      router.temporarySignedUri(route, new Date('2100-01-01'), { list: 'café', user: 'a@b.test', b: [2, 1] }),
      link,
    );
    assert.equal(router.hasValidSignature(link), true);

    const documented = 'bothways-uri-1\n\n/app/leave/caf%C3%A9\nb=2&b=1&expires_at=4102444800&user=a%40b.test';
    assert.equal(createHmac('sha256', secret).update(documented).digest('hex'), signature);
  });

  it('verify in any key order, any spelling of the escapes, and under any scheme', () => {
    const { router, route } = setUp();
    const signature = router.signedUri(route, { list: 'é~', a: 'x y', b: '/' }).split('signature=')[1];
    assert.equal(router.hasValidSignature(`/leave/%c3%a9%7E?signature=${signature}&b=/&%61=x+y#top`), true);
    assert.equal(router.hasValidSignature(new URL(`http://any.test/leave/é~?a=x y&b=/&signature=${signature}`)), true);
  });

  it('fail if a key is added, repeated, changed or dropped, or the path is another', () => {
    const { router, route } = setUp();
    const link = router.temporarySignedUri(route, '10m', { list: 'news', user: 1 });
    const altered = [
      `${link}&admin=1`,
      `${link}&user=1`,
      `${link}&${link.split('&').at(-1)}`,
      link.replace('user=1', 'user=2'),
      link.replace('user=1&', ''),
      link.replace(/expires_at=\d+&/, ''),
      link.replace(/expires_at=\d/, 'expires_at=9'),
      link.replace('news', 'all'),
      link.replace('news', '%'),
      link.slice(0, -1),
      link.split('?')[0]!,
    ];
    assert.deepEqual(
      altered.filter((url) => router.hasValidSignature(url)),
      [],
    );
  });

  it('cannot move text between the path, the keys and the values', () => {
    const { router, route } = setUp();
    const link = router.signedUri(route, { list: 'a/b', q: '1&r=2' });
    assert.equal(router.hasValidSignature(link.replace('a%2Fb', 'a/b')), false);
    assert.equal(router.hasValidSignature(link.replace('%26r%3D', '&r=')), false);
  });

  it('expire at a moment or after a duration, and take no bare number', () => {
    const { router, route } = setUp();
    const expiry = Number(/expires_at=(\d+)/.exec(router.temporarySignedUri(route, '10m', { list: 'a' }))![1]);
    assert.ok(Math.abs(expiry - Date.now() / 1000 - 600) < 60);
    assert.equal(
      router.hasValidSignature(router.temporarySignedUri(route, new Date(Date.now() - 1000), { list: 'a' })),
      false,
    );
    for (const duration of [600, '600', 'soon', undefined, new Date(Number.NaN)]) {
      assert.throws(() => router.temporarySignedUri(route, duration as never, { list: 'a' }), {
        code: 'E_INVALID_DURATION',
      });
    }
  });

  it('are signed by the first secret and verified by all', () => {
    const next = 'the next secret, which is also long enough';
    const [old, rotated, finished] = [setUp(), setUp({ secret: [next, SECRET] }), setUp({ secret: next })];
    const [oldLink, newLink] = [old, rotated].map(({ router, route }) => router.signedUri(route, { list: 'a' }));
    assert.deepEqual(
      [old, rotated, finished].map(({ router }) => router.hasValidSignature(oldLink!)),
      [true, true, false],
    );
    assert.deepEqual(
      [old, rotated, finished].map(({ router }) => router.hasValidSignature(newLink!)),
      [false, true, true],
    );
  });

  it('cover the host of a route that has one', () => {
    const router = new Router({ secret: SECRET });
    const link = router.signedUri(
      router.get('/x', { host: '{tenant}.example.com' }, () => ''),
      { tenant: 'acme' },
    );
    assert.equal(router.hasValidSignature(link), true);
    assert.equal(router.hasValidSignature(link.replace('acme', 'other')), false);
  });

  it('need a secret of 32 characters, and never show it', () => {
    for (const secret of ['hunter2', '', [], [SECRET, 'hunter2']]) {
      assert.throws(() => new Router({ secret }), { code: 'E_WEAK_SECRET', message: /^(?!.*hunter2)/s });
    }
    const { router, route } = setUp({ secret: undefined });
    assert.throws(() => router.signedUri(route, { list: 'a' }), { code: 'E_NO_SECRET' });
  });

  it("say what to pass in place of the host's own request", () => {
    assert.throws(() => setUp().router.hasValidSignature({ url: '/' } as never), { code: 'E_NOT_A_REQUEST' });
  });

  it('reserve their two names', () => {
    const { router, route } = setUp();
    assert.throws(() => router.signedUri(route, { list: 'a', signature: 1 }), { code: 'E_RESERVED_NAME' });
    assert.throws(() => router.signedUri(route, { list: 'a' }, { query: { expires_at: 1 } }), {
      code: 'E_RESERVED_NAME',
    });
    assert.throws(() => setUp({ signing: { ignore: ['expires_at'] } }), { code: 'E_RESERVED_NAME' });
  });

  it('verify for any values, and fail without throwing for anything added', () => {
    const { router, route } = setUp();
    const text = fc.string({ unit: 'binary' });
    const junk = fc.string({ unit: fc.constantFrom(...'%=+a2F[]\ud800'.split('')), minLength: 1 });
    fc.assert(
      fc.property(fc.dictionary(text, text), junk, (query, added) => {
        const link = router.signedUri(route, { list: 'a' }, { query });
        assert.equal(router.hasValidSignature(link), true);
        assert.equal(router.hasValidSignature(`${link}&${added}`), false);
      }),
      { seed: SEED, numRuns: 500 },
    );
  });
});
