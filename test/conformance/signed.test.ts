import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { onEveryHost, serve } from '../support/hosts.js';
import { SECRET } from '../support/routes.js';

onEveryHost('signed routes', (host) => {
  it('refuse with 403, and tell an expired link from an altered one', async () => {
    const router = new host.Router({ secret: SECRET });
    const route = router.get(
      '/in/{user}',
      { signed: true, bind: { user: (id) => (id === '7' ? id : assert.fail()) } },
      () => 'welcome',
    );
    const { http, errors } = await serve(host, router);
    const link = router.temporarySignedUri(route, '10m', { user: 7 });
    const expired = router.temporarySignedUri(route, new Date(0), { user: 7 });
    const codeFor = async (url) => (await http.get(url).expect(403)).body.code;

    await http.get(link).expect('welcome');
    assert.equal(await codeFor(expired), 'E_SIGNATURE_EXPIRED');
    for (const url of [
      link.replace('/7', '/8'),
      expired.replace('/7', '/8'),
      '/in/7',
      '/in/7?signature=',
      `${link}&%`,
      '/in/7?signature[]=1',
    ]) {
      assert.equal(await codeFor(url), 'E_SIGNATURE_INVALID', url);
    }
    assert.deepEqual(errors, []);
  });

  it('ignore tracking parameters, and hide them from the handler', async () => {
    const router = new host.Router({ secret: SECRET, signing: { ignore: ['utm_source'] } });
    const route = router.get('/', { signed: true }, (request) => Object.keys(request.query));
    const { http } = await serve(host, router);
    await http.get(`${router.signedUri(route, { a: 1 })}&utm_source=mail%`).expect(['a', 'signature']);
    await http.get(`${router.signedUri(route)}&utm_medium=mail`).expect(403);
  });

  it('verify behind a proxy that ends TLS and strips a sub-folder', async () => {
    const router = new host.Router({ secret: SECRET, baseUrl: 'https://example.com/app' });
    const route = router.get('/check', (request) => [request.hasValidSignature(), router.hasValidSignature(request)]);
    const { http } = await serve(host, router);
    const link = router.signedUri(route, { a: 1 }, { absolute: true });
    await http.get(link.replace('https://example.com/app', '')).expect([true, true]);
    await http.get('/check').expect([false, false]);
  });

  it('are valid for one tenant only, also in a mounted router that has no secret of its own', async () => {
    const [router, inner] = [new host.Router({ secret: SECRET }), new Router()];
    const route = inner.get('/', { signed: true, host: '{tenant}.example.com' }, () => 'in');
    const { http } = await serve(host, router.mount('/x', inner));
    const link = router.signedUri(route, { tenant: 'acme' }, { absolute: false });
    await http.get(link).set('Host', 'ACME.example.com:8080').expect('in');
    await http.get(link).set('Host', 'other.example.com').expect(403);
  });

  it('take another spelling of the path only if it means the same', async () => {
    const router = new host.Router({ secret: SECRET });
    const split = router.get('/d/{owner}-{file}', { signed: true }, (request) => request.params);
    const open = router.get('/f/public', { signed: true }, () => 'public');
    const any = router.get('/f/{name}', { signed: true }, (request) => request.params.name);
    const { http } = await serve(host, router);
    const first = router.signedUri(split, { owner: 'ann-marie', file: 'cv' });
    const second = router.signedUri(split, { owner: 'ann', file: 'marie-cv' });
    await http.get(second).expect({ owner: 'ann', file: 'marie-cv' });
    await http.get(first.replace('-cv', '%2Dcv')).expect(403);
    await http.get(second.replace('%2Dcv', '-cv')).expect(403);
    await http.get(router.signedUri(open).replace('/public', '/%70ublic')).expect(403);
    await http.get(router.signedUri(any, { name: 'a@b~é' }).replace('a%40b~%C3%A9', '%61@b%7e%c3%a9')).expect('a@b~é');
  });

  it('are checked with the secret of a mounted router, if only that has one', () => {
    const [router, inner] = [new host.Router(), new Router({ secret: SECRET })];
    const route = inner.get('/', () => '');
    assert.equal(router.mount('/x', inner).hasValidSignature(router.signedUri(route)), true);
  });
});
