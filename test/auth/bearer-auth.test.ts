import assert from 'node:assert/strict';
import { createSecretKey, generateKeyPairSync } from 'node:crypto';
import { Router } from 'bothways';
import { bearerAuth } from 'bothways/jwt';
import jwt from 'jsonwebtoken';

const hmac = { secret: 'secret', algorithms: ['HS256'] };

function answer(options, token) {
  const router = new Router();
  router.get('/', bearerAuth(options), (request) => request.state);
  return router.dispatch({ url: '/', headers: { authorization: `Bearer ${token}` } });
}

const statusOf = async (options, token) => (await answer(options, token)).status;

describe('bearerAuth', () => {
  let rsa, ec, pem;
  before(() => {
    rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
    ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    pem = rsa.publicKey.export({ type: 'spki', format: 'pem' });
  });

  it('verifies with whichever public key fits the algorithm', async () => {
    const options = { publicKey: [ec.publicKey, pem], algorithms: ['RS256', 'PS384', 'ES256'] };
    for (const [algorithm, pair] of Object.entries({ RS256: rsa, PS384: rsa, ES256: ec })) {
      assert.equal(await statusOf(options, jwt.sign({}, pair.privateKey, { algorithm })), 200);
    }
  });

  it('refuses a token that was signed with the public key as its secret', async () => {
    const token = jwt.sign({}, createSecretKey(Buffer.from(pem)));
    assert.equal(await statusOf({ publicKey: pem, algorithms: ['RS256'] }, token), 401);
  });

  it('verifies with any secret of a list', async () => {
    const options = { ...hmac, secret: ['new', Buffer.from('old')] };
    const statuses = ['new', 'old', 'older'].map((key) => statusOf(options, jwt.sign({}, key)));
    assert.deepEqual(await Promise.all(statuses), [200, 200, 401]);
  });

  it('refuses a signed text that holds no claims', async () => {
    assert.equal(await statusOf(hmac, jwt.sign('text', 'secret')), 401);
  });

  it('allows for clocks that differ', async () => {
    const token = jwt.sign({}, 'secret', { expiresIn: -120 });
    assert.equal(await statusOf({ ...hmac, clockTolerance: '1m' }, token), 401);
    assert.equal(await statusOf({ ...hmac, clockTolerance: '5m' }, token), 200);
  });

  it('puts the claims under the name that it is given', async () => {
    const { body } = await answer(
      { ...hmac, stateKey: 'user' },
      jwt.sign({ sub: '7' }, 'secret', { noTimestamp: true }),
    );
    assert.deepEqual(body, { user: { sub: '7' } });
  });

  it('describes itself for tools', () => {
    const guard = bearerAuth({ ...hmac, scopes: ['read'] });
    assert.equal(guard.name, 'bearerAuth');
    assert.deepEqual(guard[Symbol.for('bothways.security')], { scheme: 'bearer', format: 'JWT', scopes: ['read'] });
  });

  it('refuses an unsafe or useless setup where it is declared', () => {
    const cases = [
      [undefined, /either the option "secret"/],
      [{ ...hmac, publicKey: pem }, /either the option "secret"/],
      [{ secret: 'x' }, /needs the option "algorithms"/],
      [{ ...hmac, algorithms: [] }, /needs the option "algorithms"/],
      [{ ...hmac, algorithms: ['none'] }, /"algorithms\[0\]" must be one of/],
      [{ ...hmac, algorithms: ['HS256', 'RS256'] }, /RS256 needs a "publicKey"/],
      [{ publicKey: pem, algorithms: ['HS256'] }, /HS256 needs a "secret"/],
      [{ publicKey: ec.publicKey, algorithms: ['ES384'] }, /curve secp384r1/],
      [{ publicKey: 'text', algorithms: ['RS256'] }, /PEM/],
      [{ ...hmac, secret: pem }, /half of a key pair/],
      [{ ...hmac, secret: '' }, /is empty/],
      [{ ...hmac, audience: '' }, /"audience"/],
      [{ ...hmac, issuer: [] }, /"issuer"/],
      [{ ...hmac, scopes: ['a b'] }, /one scope/],
      [{ ...hmac, realm: '"' }, /"realm"/],
      [{ ...hmac, clockTolerance: 30 }, /duration/],
      [{ ...hmac, scope: ['a'] }, /Unknown option "scope"/],
    ];
    for (const [options, message] of cases) {
      assert.throws(() => bearerAuth(options), message);
      assert.throws(() => bearerAuth(options), /Declared at .*bearer-auth\.test\.ts/);
    }
  });
});
