import assert from 'node:assert/strict';
import { HttpError, html, redirect } from 'bothways';
import { onEveryHost, serve } from '../support/hosts.js';

const throwing = (error) => () => {
  throw error;
};

onEveryHost('errors', (host) => {
  it('sends an HttpError as problem+json, or to a browser as an escaped page', async () => {
    const router = new host.Router();
    router.get(
      '/',
      throwing(new HttpError(429, 'Wait, <b>', { headers: { 'Retry-After': '5' }, details: { limit: 3 } })),
    );
    const { http, errors } = await serve(host, router);
    await http
      .get('/')
      .expect(429, { title: 'Too Many Requests', status: 429, code: 'E_HTTP_429', detail: 'Wait, <b>', limit: 3 })
      .expect('Content-Type', /^application\/problem\+json/)
      .expect('Retry-After', '5');
    await http
      .get('/')
      .set('Accept', 'text/html,*/*;q=0.8')
      .expect(429, /<p>Wait, &lt;b&gt;<\/p>/)
      .expect('Content-Type', /html/)
      .expect('Vary', 'Accept');
    assert.deepEqual(errors, []);
  });

  it('keeps the message of a 5xx from the client', async () => {
    const router = new host.Router();
    router.get('/', throwing(new HttpError(502, 'db.internal refused')));
    await (await serve(host, router)).http
      .get('/')
      .expect(502, { title: 'Bad Gateway', status: 502, code: 'E_HTTP_502' });
  });

  it('shows middleware an HttpError as a response, and any other error as a rejection', async () => {
    const router = new host.Router();
    router.use((_request, next) =>
      next().then(
        ({ status }) => `saw ${status}`,
        (error) => `caught ${error.message}`,
      ),
    );
    router.get('/http', throwing(new HttpError(404)));
    router.get('/other', throwing(new Error('boom')));
    const { http } = await serve(host, router);
    await http.get('/http').expect('saw 404');
    await http.get('/other').expect('caught boom');
  });

  it("hands other errors to the host's error handling, also what is not an Error", async () => {
    const router = new host.Router();
    const thrown = [new Error('boom'), null, 'route'];
    router.get('/{n:int}', ({ params }) => throwing(thrown[params.n])());
    const { http, errors } = await serve(host, router);
    for (const index of thrown.keys()) assert.doesNotMatch((await http.get(`/${index}`).expect(500)).text, /boom|\.ts/);
    assert.deepEqual(
      errors.map((error) => error.code ?? error),
      [thrown[0], 'E_NOT_AN_ERROR', 'E_NOT_AN_ERROR'],
    );
  });

  it('asks the most specific onError first, for thrown errors, 405s and unmatched paths', async () => {
    const router = new host.Router();
    router.onError((error) => `any ${error.status}`);
    router.onError('/api/*', (error) => ({ api: error.message }));
    router.onError('/api/v1/*', (error) => (error.status === 404 ? redirect('/gone') : undefined));
    router.get('/api/v1/boom', throwing(new Error('boom')));
    router.get('/page', throwing(new HttpError(403)));
    const { http, errors } = await serve(host, router);
    await http.get('/api/v1/boom').expect(500, { api: 'boom' });
    await http.get('/api/v1/missing').expect(302);
    await http.get('/api/missing').expect(404, { api: 'Not Found' });
    await http.get('/page').expect(403, 'any 403');
    await http.post('/page').expect(405, 'any 405').expect('Allow', 'GET, HEAD, OPTIONS');
    await http.get('/missing').expect(404, 'any 404');
    assert.deepEqual(errors, []);
  });

  it('hands the failure of an error handler to the host', async () => {
    const router = new host.Router();
    router.onError(throwing(new Error('worse')));
    router.get('/', throwing(new Error('bad')));
    const { http, errors } = await serve(host, router);
    await http.get('/').expect(500);
    assert.equal(errors[0]!.message, 'worse');
  });

  it('lets a processor put a page in place of an error', async () => {
    const router = new host.Router();
    router.process((response) => {
      if (response.status >= 400) response.body = html`<h1>${response.status}</h1>`;
    });
    router.get('/', throwing(new HttpError(403)));
    await (await serve(host, router)).http
      .get('/')
      .expect(403, '<h1>403</h1>')
      .expect('Content-Type', /^text\/html/);
  });

  it('does not offer an error handler its own failure', async () => {
    const [router, seen] = [new host.Router(), [] as string[]];
    router
      .use((_request, next) => next())
      .onError((error) => (seen.push(error.message), Promise.reject(new Error('worse'))));
    router.get('/', throwing(new HttpError(403)));
    await (await serve(host, router)).http.get('/').expect(500);
    assert.deepEqual(seen, ['Forbidden']);
  });

  it("gives a group's onError the unmatched paths below its prefix, and none if it has no prefix", async () => {
    const router = new host.Router();
    router.group({ prefix: '/api' }, (api) => api.onError(() => 'api'));
    router.group({ stateless: true }, (group) => group.onError(() => 'group'));
    const { http } = await serve(host, router);
    await http.get('/api/missing').expect(404, 'api');
    assert.notEqual((await http.get('/missing').expect(404)).text, 'group');
  });
});
