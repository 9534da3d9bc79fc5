import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { Router } from 'bothways';
import jwt from 'jsonwebtoken';
import supertest from 'supertest';
import { CLUB_HOSTS, FLIGHT_CLUB, run, start, TIMEOUT } from './start.js';

const ROBIN = { registration: 'f-gkqa', model: 'Robin DR400', kind: 'single', seats: 4 };

type Visitor = ReturnType<typeof visitorOf>;

const visitorOf = (url: string) => supertest.agent(url).accept('text/html');

function found(pattern: RegExp, page: { text: string }): string {
  assert.match(page.text, pattern);
  return pattern.exec(page.text)![1]!.replaceAll('&amp;', '&');
}

async function askForLink(visitor: Visitor, email: string) {
  const page = await visitor.post('/sign-in').type('form').send({ email }).redirects(1);
  return found(/href="([^"]+signature=[^"]+)"/, page);
}

async function signedIn(url: string, email = 'ann@example.com') {
  const visitor = visitorOf(url);
  await visitor.post(await askForLink(visitor, email)).expect(302);
  return visitor;
}

const upload = (visitor: Visitor, name: string, content: string) =>
  visitor.post('/aircraft/LX-JFA/documents').attach('document', Buffer.from(content), name);

/** What the club has in its temporary folder, where tsx keeps its cache too. */
async function leftIn(temp: string, recursive = true) {
  return (await readdir(temp, { recursive })).filter((path) => !/^(?:tsx-|node-compile-cache)/.test(path));
}

for (const [host, flags] of Object.entries(CLUB_HOSTS)) {
  describe(`the flight club on ${host}`, function () {
    this.timeout(TIMEOUT);

    it('starts with npm start, and serves its pages and their assets', async () => {
      const { url, output } = await run('npm', ['start', '--', ...flags], { npm_config_update_notifier: 'false' });
      assert.ok(output.stdout.includes(`running on ${host} at ${url}`));

      const visitor = visitorOf(url);
      const fleet = await visitor
        .get('/')
        .expect('content-security-policy', /default-src 'self'/)
        .expect(200);
      assert.equal(fleet.headers['x-powered-by'], host === 'Express' ? 'Express' : undefined);
      assert.equal(fleet.headers['set-cookie'], undefined);
      await visitor.get(found(/href="([^"]+)">LX-JFA/, fleet)).expect(200, /Cessna 172/);
      await visitor
        .get(found(/stylesheet" href="([^"]+)"/, fleet))
        .expect('content-type', /^text\/css/)
        .expect(200);
    });

    it('answers a miss with its own page for a browser, and with problem+json for other clients', async () => {
      const { url } = await start(FLIGHT_CLUB, flags);
      for (const path of ['/aircraft/NO-NONE', '/assets/..%2Fsecrets.ts', '/nowhere', '/api/nowhere']) {
        await visitorOf(url)
          .get(path)
          .expect(404, /Back to the fleet/);
        await supertest(url)
          .get(path)
          .expect('content-type', /problem\+json/)
          .expect(404);
      }
      await visitorOf(url)
        .get('/sign-out')
        .expect(405, /Back to the fleet/);
    });

    it('signs in once by a POST to an unaltered link, under a new session id', async () => {
      const { url } = await start(FLIGHT_CLUB, flags);
      const visitor = visitorOf(url);
      const [before] = (await visitor.get('/sign-in')).get('Set-Cookie')!;
      const link = await askForLink(visitor, 'ann@example.com');

      await visitor.get(link).expect(200);
      await visitor.post(link.replace('expires_at=', 'expires_at=1')).expect(403);
      await visitor.get('/token').expect('location', '/sign-in');

      await visitor.post(link).expect(302);
      await visitor.get('/token').expect(200);
      await supertest(url).get('/token').set('cookie', before!.split(';')[0]!).expect('location', '/sign-in');
      await visitorOf(url).post(link).expect(410);

      const next = await askForLink(visitor, 'ben@example.com');
      const race = await Promise.all([1, 2, 3].map(() => supertest(url).post(next)));
      assert.deepEqual(
        race.map(({ status }) => status).sort((a, b) => a - b),
        [302, 410, 410],
      );
    });

    it('takes its secrets from the environment, and refuses a link that has expired', async () => {
      const [LINK_SECRET, TOKEN_SECRET] = [randomBytes(32).toString('hex'), randomBytes(32).toString('hex')];
      const { url } = await start(FLIGHT_CLUB, flags, { LINK_SECRET, TOKEN_SECRET });
      const [path] = (await askForLink(visitorOf(url), 'ann@example.com')).split('?');
      const signer = new Router({ secret: LINK_SECRET });
      const expired = signer.temporarySignedUri(
        signer.get(path!, () => ''),
        new Date(Date.now() - 5000),
      );
      await supertest(url)
        .post(expired)
        .expect(403, /E_SIGNATURE_EXPIRED/);

      const token = jwt.sign({}, TOKEN_SECRET, { audience: 'flight-club', subject: 'nobody' });
      await supertest(url).get('/api/aircraft').auth(token, { type: 'bearer' }).expect(200);
      await supertest(url).post('/api/aircraft').auth(token, { type: 'bearer' }).send(ROBIN).expect(403);
    });

    it('lets only the owner upload and remove, and only members download', async () => {
      const { url, temp } = await start(FLIGHT_CLUB, flags);
      const [ann, ben] = [await signedIn(url), await signedIn(url, 'ben@example.com')];

      await upload(visitorOf(url), 'a.txt', 'Fuel on.').expect('location', '/sign-in');
      await upload(ben, 'a.txt', 'Fuel on.').expect(403, /Only its owner/);
      await ben.delete('/aircraft/LX-JFA').expect(403);
      assert.deepEqual(await leftIn(temp), []);

      const page = await upload(ann, '../a.txt', '<script>').redirects(1);
      const link = found(/href="([^"]+)">a\.txt/, page);
      await ben
        .get(link)
        .expect('content-disposition', /^attachment; filename="?a\.txt/)
        .expect(200, '<script>');
      await ben.get(link.replace('LX-JFA', 'G-TWIN')).expect(404);
      await visitorOf(url).get(link).expect('location', '/sign-in');

      await ann.delete('/aircraft/LX-JFA').expect(303);
      await ben.get(link).expect(404);
    });

    it('refuses an upload of the wrong kind or size', async () => {
      const ann = await signedIn((await start(FLIGHT_CLUB, flags)).url);
      await upload(ann, 'page.html', '<script>')
        .accept('json')
        .expect(400, /Choose a PDF/);
      await upload(ann, 'big.txt', 'x'.repeat(2 * 2 ** 20 + 1))
        .accept('json')
        .expect(413);
      await ann.get('/aircraft/LX-JFA').expect(200, /There are none yet/);
    });

    it('serves the API to the holder of a token, and not to a session', async () => {
      const { url } = await start(FLIGHT_CLUB, flags);
      const ann = await signedIn(url);
      const token = found(/TOKEN=([\w.-]+)/, await ann.get('/token').expect('cache-control', 'no-store'));
      await ann.get('/api/aircraft').expect(401);
      await supertest(url).get('/api/aircraft').auth(`${token}x`, { type: 'bearer' }).expect(401);

      const api = supertest.agent(url).auth(token, { type: 'bearer' });
      const refused = await api
        .post('/api/aircraft')
        .send({ ...ROBIN, seats: 13 })
        .expect(400);
      assert.deepEqual(refused.body.errors, { seats: ['Enter a number from 1 to 12.'] });

      const robin = { ...ROBIN, registration: 'F-GKQA', owner: 'Ann', uri: '/api/aircraft/F-GKQA' };
      await api.post('/api/aircraft').send(ROBIN).expect('location', robin.uri).expect(201, robin);
      await api.get(robin.uri).expect(200, robin);
      assert.deepEqual((await api.get('/api/aircraft')).body.at(-1), robin);
    });

    for (const signal of ['SIGINT', 'SIGTERM'] as const) {
      it(`sends the deferred mail and removes its files before it ends on ${signal}`, async () => {
        const { url, output, temp, stop } = await start(FLIGHT_CLUB, flags);
        const ann = await signedIn(url);
        await upload(ann, 'a.txt', 'Fuel on.').expect(302);
        // Not recursively: the folder of the upload is being removed just now.
        assert.notDeepEqual(await leftIn(temp, false), []);
        await ann.post('/aircraft').type('form').send(ROBIN).expect('location', '/aircraft/F-GKQA');

        assert.equal(await stop(signal), 0);
        assert.match(output.stdout, /Mail to members@example.com: F-GKQA has joined/);
        assert.equal(output.stderr, '');
        assert.deepEqual(await leftIn(temp), []);
      });
    }
  });
}
