import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { HttpError } from 'bothways';
import { bearerAuth, type KeyLookup } from 'bothways/jwt';
import jwt from 'jsonwebtoken';
import { JwksClient } from 'jwks-rsa';
import { listen, onEveryHost, serve } from '../support/hosts.js';

const pairs = {
  old: generateKeyPairSync('rsa', { modulusLength: 2048 }),
  new: generateKeyPairSync('rsa', { modulusLength: 2048 }),
  curve: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
};
type Name = keyof typeof pairs;

const tokenOf = (signer: Name, kid: unknown = signer, options: jwt.SignOptions = {}) => {
  const alg = options.algorithm ?? (signer === 'curve' ? 'ES256' : 'RS256');
  return jwt.sign({ sub: 'ada' }, pairs[signer].privateKey, { header: { alg, kid: kid as string }, ...options });
};

/** An issuer's key server. The test can change what it publishes, and take it down. */
async function keyServer(...published: Name[]) {
  const issuer = { published, status: 200, requests: 0 };
  const { url } = await listen((_req, res) => {
    issuer.requests++;
    const keys = issuer.published.map((kid) => ({
      ...pairs[kid].publicKey.export({ format: 'jwk' }),
      kid,
      use: 'sig',
    }));
    res.writeHead(issuer.status, { 'content-type': 'application/json' }).end(JSON.stringify({ keys }));
  });
  const jwks = new JwksClient({ jwksUri: `${url}/.well-known/jwks.json` });
  const lookUp: KeyLookup = async ({ kid }) => (await jwks.getSigningKey(kid)).getPublicKey();
  return { issuer, lookUp, url };
}

onEveryHost('bearerAuth with a key that is looked up', (host) => {
  async function serveWith(publicKey: KeyLookup) {
    const router = new host.Router();
    router.get('/', bearerAuth({ publicKey, algorithms: ['RS256', 'ES256'] }), ({ state }) => state.claims.sub);
    const { http, errors } = await serve(host, router);
    return { errors, get: (token: string) => http.get('/').auth(token, { type: 'bearer' }) };
  }

  it('accepts the keys that jwks-rsa finds, and a new one once the issuer publishes it', async () => {
    const { issuer, lookUp } = await keyServer('old', 'curve');
    const { get, errors } = await serveWith(lookUp);
    await get(tokenOf('old')).expect(200, 'ada');
    await get(tokenOf('curve')).expect(200, 'ada');
    const unknown = await get(tokenOf('new'))
      .expect('www-authenticate', /invalid_token/)
      .expect(401);
    assert.equal(unknown.body.code, 'E_TOKEN_INVALID');
    issuer.published.push('new');
    await get(tokenOf('new')).expect(200, 'ada');
    assert.deepEqual(errors, []);
  });

  it('refuses a token that names a key which did not sign it or does not suit it, or that has expired', async () => {
    const { get, errors } = await serveWith((await keyServer('old', 'curve')).lookUp);
    await get(tokenOf('new', 'old')).expect(401);
    await get(tokenOf('old', 'curve')).expect(401);
    assert.equal((await get(tokenOf('old', 'old', { expiresIn: -1 })).expect(401)).body.code, 'E_TOKEN_EXPIRED');
    assert.deepEqual(errors, []);
  });

  it('looks nothing up for a malformed token, another algorithm, or a kid that is not text', async () => {
    const { issuer, lookUp } = await keyServer('old');
    const { get } = await serveWith(lookUp);
    const [header] = tokenOf('old').split('.');
    const tokens = [
      'nonsense',
      `${header}.bm90IGpzb24.AAAA`,
      jwt.sign({}, 'secret', { algorithm: 'HS256', keyid: 'old' }),
      jwt.sign({}, null, { algorithm: 'none', keyid: 'old' }),
      tokenOf('old', 'old', { algorithm: 'RS512' }),
      tokenOf('old', { name: 'old' }),
    ];
    for (const token of tokens) await get(token).expect(401);
    assert.equal(issuer.requests, 0);
  });

  it('takes a kid that names a member of every object for an unknown key', async () => {
    const keys = { old: pairs.old.publicKey };
    const { get, errors } = await serveWith(({ kid }) => keys[kid!]);
    await get(tokenOf('old')).expect(200);
    for (const kid of ['constructor', '__proto__', 'toString']) await get(tokenOf('old', kid)).expect(401);
    assert.deepEqual(errors, []);
  });

  it('answers a reported 503 while the key server is down, and recovers', async () => {
    const { issuer, lookUp, url } = await keyServer('old');
    const { get, errors } = await serveWith(lookUp);
    issuer.status = 500;
    const { body, text, headers } = await get(tokenOf('old')).expect(503);
    assert.deepEqual([body.code, headers['www-authenticate'], text.includes(url)], ['E_KEY_LOOKUP', undefined, false]);
    assert.deepEqual(
      errors.map(({ code, cause }) => [code, (cause as Error).name]),
      [['E_KEY_LOOKUP', 'JwksError']],
    );
    issuer.status = 200;
    await get(tokenOf('old')).expect(200);
  });

  it('takes a key, a list or nothing from a synchronous lookup, and passes its HttpError on', async () => {
    const outcomes: [KeyLookup, number][] = [
      [() => pairs.old.publicKey, 200],
      [() => [pairs.curve.publicKey, pairs.new.publicKey, pairs.old.publicKey], 200],
      [() => undefined, 401],
      [() => null, 401],
      [() => 'not a key', 503],
      [() => assert.fail('down'), 503],
      [() => Promise.reject(new HttpError(429)), 429],
    ];
    for (const [lookUp, status] of outcomes) await (await serveWith(lookUp)).get(tokenOf('old')).expect(status);
  });
});

describe('declaring bearerAuth with a lookup', () => {
  it('refuses an HS algorithm, with which the public key would be the secret', () => {
    assert.throws(() => bearerAuth({ publicKey: () => undefined, algorithms: ['RS256', 'HS256'] }), {
      code: 'E_INVALID_OPTION',
      message: /HS256 needs a "secret"/,
    });
  });
});
