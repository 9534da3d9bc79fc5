import assert from 'node:assert/strict';
import supertest from 'supertest';
import { start, TIMEOUT } from './start.js';

const clientOf = async (name: string) => supertest((await start(`examples/${name}/app.ts`)).url);

describe('the minimal examples', function () {
  this.timeout(TIMEOUT);

  it('link from bothways to @koa/router and back', async () => {
    const http = await clientOf('existing-koa');
    await http.get('/flights/7').expect(200, { id: 7, pilot: '/pilots/ann' });
    await http.get('/pilots/ann').expect(200, { name: 'ann', lastFlight: '/flights/7' });
    await http.get('/flights/seven').expect(404);
    await http.post('/flights').send({ to: 'ELLX' }).expect(200, { to: 'ELLX' });
    await http.post('/flights').send({ to: 'home!' }).expect(400);
  });

  it('share an Express app with its middleware, its routes and its catch-all', async () => {
    const http = await clientOf('existing-express');
    await http.get('/pilots/ann').expect(200, { name: 'ann', lastFlight: '/flights/7' });
    await http.get('/flights/7').expect('cache-control', 'no-store').expect(200, { id: 7 });
    await http.post('/flights').send({ to: 'ELLX' }).expect(200, { to: 'ELLX' });
    await http
      .post('/flights')
      .send({ to: 'home!' })
      .expect(400, /E_VALIDATION/);
    await http.delete('/flights/7').expect(405);
    await http.get('/nowhere').expect(404, 'No such page');
  });

  for (const name of ['existing-express', 'existing-koa']) {
    it(`give the routes of ${name} bindings, validation, signed links and a 405 where they stand`, async () => {
      const http = await clientOf(name);
      await http.get('/pilots/bob').expect(404, /E_BINDING_NOT_FOUND/);
      await http
        .post('/pilots/ann/hours')
        .send({ hours: -1 })
        .expect(400, /E_VALIDATION/);
      const { body } = await http.post('/pilots/ann/hours').send({ hours: 2 }).expect(200);
      assert.equal(body.hours, 122);
      await http.get(body.logbook).expect(200, { owner: 'ann' });
      await http.get('/pilots/ann/logbook').expect(403);
      await http.delete('/pilots/ann').expect('allow', 'GET, HEAD, OPTIONS').expect(405);
    });
  }

  it('serve Routes.yaml, and write links from it', async () => {
    const http = await clientOf('routes-yaml');
    await http.get('/').expect(200, { home: '/airfields/ellx' });
    await http.get('/airfields/ellx').expect(200, { code: 'ellx', weather: '/airfields/ellx/weather' });
    await http.get('/airfields/ellx/weather').expect(200, 'Clear skies over ellx');
    await http.get('/airfields/ellx/fuel').expect(404);
  });

  it('serve the routes, the map and the redirect of routes.ini', async () => {
    const http = await clientOf('routes-ini');
    await http.get('/').expect(200, { home: '/airfields/ellx' });
    await http.get('/airfields/ellx').expect(200, { code: 'ellx' });
    await http.get('/runways/24').expect(200, 'Runway 24 is open');
    await http.delete('/runways/24').expect(405);
    await http.get('/tower').expect('location', '/').expect(302);
    await http.get('/tower?badge').expect(200, /Wind/);
    await http.get('/airports/ellx').expect('location', '/airfields/ellx').expect(301);
  });
});
