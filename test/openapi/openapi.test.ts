import assert from 'node:assert/strict';
import { validate } from '@readme/openapi-parser';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { Router, UploadedFile } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { bearerAuth } from 'bothways/jwt';
import { luminova } from 'bothways/luminova';
import { type OpenApiOptions, openapi } from 'bothways/openapi';
import * as v from 'valibot';
import { z } from 'zod';
import { gitHubRouter } from '../cli/github.js';
import { routerOf, SECRET } from '../support/routes.js';

const handler = () => 'ok';
const problemsOf = async (document) => {
  const result = await validate(structuredClone(document), { resolve: { external: false } });
  return [...(result.valid ? [] : result.errors), ...result.warnings].map(({ message }) => message);
};

/** The document of a router, once a validator has accepted it. */
async function described(router, options?: OpenApiOptions) {
  const document = openapi(router, options);
  assert.deepEqual(await problemsOf(document), []);
  return JSON.parse(JSON.stringify(document));
}

const names = (parameters) => parameters.map(({ name, required }) => (required ? name : `${name}?`));
const bodyOf = (operation, media = 'application/json') => operation.requestBody.content[media].schema;

describe('openapi', function () {
  this.timeout(60_000);

  it('is checked by a validator that can refuse', async () => {
    const document = openapi(routerOf(['/a/{id}']));
    delete document.paths['/a/{id}']!.get!.parameters;
    assert.notDeepEqual(await problemsOf(document), []);
  });

  it('describes an empty router', async () => {
    assert.deepEqual(await described(new Router()), {
      openapi: '3.1.0',
      info: { title: 'API', version: '0.0.0' },
      paths: {},
      components: { schemas: {} },
    });
  });

  it('describes every route of the GitHub table', async () => {
    const router = gitHubRouter();
    const { paths } = await described(router);
    assert.equal(Object.values<object>(paths).flatMap(Object.keys).length, router.list().length);
    const shapes = Object.keys(paths).map((path) => path.replace(/\{.*?\}/g, '{}'));
    assert.equal(new Set(shapes).size, shapes.length);
  });

  it('turns parameter types and bindings into schemas', async () => {
    const router = new Router({ types: { icao: /[A-Z]{4}/, code: /[a-z]+/i } });
    const bind = { kind: ['glider', 'tug'], level: { Low: 1, High: 2 }, mail: z.string().min(3) };
    router.get('/{a:int}/{b:bool}/{c:uuid}/{d:icao}/{e:\\d{4}}/{f:code}/{kind}/{level}/{mail}', { bind }, handler);
    const [{ get }] = Object.values<{ get }>((await described(router)).paths) as [{ get }];
    assert.deepEqual(
      get.parameters.map(({ schema }) => schema),
      [
        { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
        { type: 'boolean' },
        { type: 'string', format: 'uuid' },
        { type: 'string', pattern: '^(?:[A-Z]{4})$' },
        { type: 'string', pattern: '^(?:\\d{4})$' },
        { type: 'string' },
        { type: 'string', enum: ['glider', 'tug'] },
        { type: 'number', enum: [1, 2] },
        { type: 'string', minLength: 3 },
      ],
    );
    assert.deepEqual(Object.keys(get.responses), ['404', '2XX']);
  });

  it('gives optional parts a path each, and wildcards a name', async () => {
    const router = routerOf(['/demo(/{action}.html)', '/files/{*path}', '/a/*/b/*', '/{name}.{ext}', '/über']);
    router.get('/log/{?page:int}', { name: 'log' }, handler);
    const { paths } = await described(router);
    assert.deepEqual(Object.keys(paths), [
      '/demo/{action}.html',
      '/demo',
      '/files/{path}',
      '/a/{wildcard}/b/{wildcard2}',
      '/{name}.{ext}',
      '/%C3%BCber',
      '/log/{page}',
      '/log',
    ]);
    assert.deepEqual([paths['/log/{page}'].get.operationId, paths['/log'].get.operationId], ['log', 'log2']);
  });

  it('keeps routes that OpenAPI cannot tell apart as alternatives', async () => {
    const router = new Router();
    router.any('/a/{rest}', { name: 'other' }, handler);
    router.get('/a/{id:int}', { name: 'show' }, handler);
    const { paths } = await described(router);
    assert.deepEqual(Object.keys(paths), ['/a/{id}']);
    const { get, post } = paths['/a/{id}'];
    assert.deepEqual([get.operationId, get['x-alternatives'][0].operationId], ['show', 'other.get']);
    assert.equal(post.parameters[0].description, 'The route calls it "rest".');
  });

  it('leaves out what it cannot or should not describe', async () => {
    const router = routerOf([/^\/old/, '/kept', '/filtered']);
    router.get('/task', { when: 'cli' }, handler);
    router.connect('/tunnel', handler);
    router.group({ meta: { openapi: false } }, (group) => group.get('/hidden', handler));
    const { paths } = await described(router, { filter: ({ pattern }) => pattern !== '/filtered' });
    assert.deepEqual(Object.keys(paths), ['/kept']);
  });

  const trees = {
    zod() {
      const Part = z
        .object({
          name: z.string(),
          get parts() {
            return z.array(Part);
          },
        })
        .meta({ id: 'A part' });
      return z.object({ top: Part });
    },
    valibot() {
      const Part = v.object({ name: v.string(), parts: v.array(v.lazy(() => Part)) });
      return toStandardJsonSchema(v.object({ top: Part }));
    },
    arktype: () => type.module({ Part: { name: 'string', parts: 'Part[]' }, Tree: { top: 'Part' } }).Tree,
  };
  for (const [library, make] of Object.entries(trees)) {
    it(`moves the definitions of a ${library} schema to the components, once`, async () => {
      const router = new Router();
      const schema = make();
      router.post('/one', { validate: schema }, handler);
      router.put('/two', { validate: schema }, handler);
      const { paths, components } = await described(router);
      const follow = (one) => (one.$ref ? components.schemas[one.$ref.replace('#/components/schemas/', '')] : one);
      const top = follow(follow(bodyOf(paths['/one'].post)).properties.top);
      assert.deepEqual(follow(follow(top.properties.parts).items).properties.name, { type: 'string' });
      assert.deepEqual(bodyOf(paths['/two'].put), bodyOf(paths['/one'].post));
      assert.doesNotMatch(JSON.stringify({ paths, components }), /\$defs|\$schema/);
    });
  }

  it('keeps apart different schemas that refer to themselves', async () => {
    const router = new Router();
    const A = z.object({
      a: z.string().default('#'),
      get next() {
        return A.optional();
      },
    });
    const B = z.object({
      $ref: z.number(),
      get next() {
        return B.optional();
      },
    });
    router.post('/a', { validate: A }, handler);
    router.post('/b', { validate: B }, handler);
    const { paths, components } = await described(router);
    assert.equal(bodyOf(paths['/b'].post).properties.next.$ref, '#/components/schemas/Input2');
    assert.deepEqual(Object.keys(components.schemas.Input.properties), ['a', 'next']);
    assert.deepEqual(components.schemas.Input2.properties.$ref, { type: 'number' });
  });

  it('puts the fields of a GET in the query, and those of a POST in the body', async () => {
    const router = new Router({ validation: { status: 422 } });
    const Search = z.object({
      q: z.string().describe('Words'),
      page: z.number().default(1),
      range: z.object({ from: z.number() }).optional(),
    });
    router.on(['GET', 'POST'], '/search', { validate: Search.meta({ id: 'Search' }) }, handler);
    const { get, post } = (await described(router)).paths['/search'];
    assert.deepEqual(names(get.parameters), ['q', 'page?', 'range?']);
    assert.deepEqual([get.parameters[0].description, get.parameters[2].style], ['Words', 'deepObject']);
    assert.deepEqual([get.requestBody, post.parameters, post.requestBody.required], [undefined, undefined, true]);
    assert.deepEqual(Object.keys(post.requestBody.content), ['application/json', 'application/x-www-form-urlencoded']);
    assert.deepEqual(Object.keys(post.responses), ['422', '2XX']);
  });

  it('requires of a union in the query only what each member requires', async () => {
    const router = new Router();
    const members = [z.object({ by: z.literal('id'), id: z.number() }), z.object({ by: z.literal('all') })] as const;
    router.get('/find', { validate: z.union(members) }, handler);
    const { parameters } = (await described(router)).paths['/find'].get;
    assert.deepEqual(names(parameters), ['by', 'id?']);
    assert.equal(parameters[0].schema.anyOf.length, 2);
  });

  it('allows any body where a schema has no JSON Schema', async () => {
    const router = new Router();
    router.post('/a', { validate: v.object({ name: v.string() }) }, handler);
    assert.deepEqual(bodyOf((await described(router)).paths['/a'].post), {});
  });

  it('describes uploads as multipart forms', async () => {
    const router = new Router();
    const File = z.custom((value) => value instanceof UploadedFile);
    const Album = z.object({ title: z.string(), cover: File, more: z.array(File) });
    router.post('/album', { uploads: true, validate: Album }, handler);
    router.post('/any', { uploads: true }, handler);
    const { paths } = await described(router);
    const { title, cover, more } = bodyOf(paths['/album'].post, 'multipart/form-data').properties;
    assert.deepEqual([title.format, cover.format, more.items.format], [undefined, 'binary', 'binary']);
    assert.equal(bodyOf(paths['/any'].post, 'multipart/form-data').additionalProperties.format, 'binary');
  });

  const withDates = {
    zod: z.object({ day: z.coerce.date(), big: z.coerce.bigint(), file: z.instanceof(UploadedFile) }),
    valibot: toStandardJsonSchema(v.object({ day: v.date(), big: v.bigint(), file: v.instance(UploadedFile) })),
    arktype: type({ day: 'Date', big: 'bigint', file: type.instanceOf(UploadedFile) }),
  };
  for (const [library, schema] of Object.entries(withDates)) {
    it(`takes neither a date nor a bigint of ${library} for a file`, async () => {
      const router = new Router();
      router.post('/up', { uploads: true, validate: schema }, handler);
      const { day, big, file } = bodyOf((await described(router)).paths['/up'].post, 'multipart/form-data').properties;
      assert.deepEqual(
        [day, big, file.format],
        [{ type: 'string', format: 'date-time' }, { type: 'integer' }, 'binary'],
      );
    });
  }

  it('finds a file that may be null', async () => {
    const router = new Router();
    router.post('/up', { uploads: true, validate: z.object({ file: z.instanceof(UploadedFile).nullable() }) }, handler);
    const { file } = bodyOf((await described(router)).paths['/up'].post, 'multipart/form-data').properties;
    assert.deepEqual([file.anyOf[0].format, file.anyOf[1]], ['binary', { type: 'null' }]);
  });

  it('requires a query parameter just if the server refuses a request without it', async () => {
    const fields = [
      z.string(),
      z.boolean(),
      z.literal(true),
      z.string().nullable(),
      z.array(z.string()),
      z.array(z.string()).min(1),
      z.tuple([z.string()]),
      z.object({ night: z.boolean(), from: z.string().optional() }),
      z.object({ from: z.string() }),
    ];
    for (const [at, field] of fields.entries()) {
      const router = new Router();
      router.on(['GET', 'DELETE'], '/', { validate: z.object({ field }) }, handler);
      for (const [method, { parameters }] of Object.entries(openapi(router).paths['/']!)) {
        const { status } = await router.dispatch({ method, url: '/' });
        assert.equal(status, parameters![0]!.required ? 400 : 200, `${method} with field ${at}`);
      }
    }
  });

  it('follows bearerAuth through groups and "without"', async () => {
    const router = new Router();
    const guard = (scopes?) => bearerAuth({ secret: SECRET, algorithms: ['HS256'], scopes });
    const member = guard();
    router.group({ middleware: [member] }, (api) => {
      api.get('/read', handler);
      api.post('/write', guard(['write']), handler);
      api.get('/open', { without: [member] }, handler);
    });
    const { paths, components } = await described(router);
    assert.deepEqual(components.securitySchemes.bearerAuth, { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' });
    assert.deepEqual(paths['/read'].get.security, [{ bearerAuth: [] }]);
    assert.deepEqual(paths['/write'].post.security, [{ bearerAuth: ['write'] }]);
    assert.deepEqual(Object.keys(paths['/write'].post.responses), ['401', '403', '2XX']);
    assert.equal(paths['/open'].get.security, undefined);
  });

  it('describes hosts, schemes, signatures, ajax routes and redirects', async () => {
    const router = new Router({ baseUrl: 'http://example.com:8080/app/', secret: SECRET });
    router.get('/home', { host: '{tenant}.example.com', bind: { tenant: ['north', 'south'] } }, handler);
    router.get('/pay', { scheme: 'https', signed: true, when: 'ajax' }, handler);
    router.redirect('/old', '/home');
    const { servers, paths } = await described(router);
    assert.deepEqual(servers, [{ url: 'http://example.com:8080/app' }]);
    assert.deepEqual(paths['/home'].get.servers, [
      {
        url: 'http://{tenant}.example.com:8080/app',
        variables: { tenant: { default: 'north', enum: ['north', 'south'] } },
      },
    ]);
    assert.deepEqual(paths['/pay'].get.servers, [{ url: 'https://example.com/app' }]);
    assert.deepEqual(names(paths['/pay'].get.parameters), ['signature', 'expires_at?', 'X-Requested-With']);
    assert.deepEqual(Object.keys(paths['/old'].get.responses), ['3XX']);
  });

  it('takes further fields, and schemas in them, from meta.openapi', async () => {
    const router = new Router();
    const content = { 'application/json': { schema: z.object({ id: z.number().default(1) }) } };
    const written = {
      summary: 'One flight',
      parameters: [{ name: 'id', in: 'path', description: 'Its number' }],
      responses: { 200: { description: 'The flight', content } },
    };
    router.get('/flights/{id}', { meta: { openapi: written } }, handler);
    const { summary, parameters, responses } = (await described(router)).paths['/flights/{id}'].get;
    assert.equal(summary, 'One flight');
    assert.deepEqual(parameters, [
      { name: 'id', in: 'path', required: true, description: 'Its number', schema: { type: 'string' } },
    ]);
    assert.deepEqual(Object.keys(responses), ['200']);
    assert.deepEqual(responses[200].content['application/json'].schema.required, ['id']);
  });

  it('describes the other notations', async () => {
    const router = new Router();
    fatFree(router).route('GET @beer: /beer/@id/*', handler);
    luminova(router).get('/blog/(:int)', handler);
    assert.deepEqual(Object.keys((await described(router)).paths), ['/beer/{id}/{wildcard}', '/blog/{capture0}']);
  });

  it('refuses wrong options, and says where', () => {
    const router = new Router();
    assert.throws(() => openapi(router, { titel: 'x' } as never), /Did you mean "title"/);
    assert.throws(() => openapi(router, { servers: [{}] as never }), /"servers\[0\].url" must be a string/);
    assert.throws(() => openapi({} as never), { code: 'E_NOT_A_ROUTER' });
    router.get('/', { meta: { openapi: 'Home' } }, handler);
    assert.throws(() => openapi(router), /"meta.openapi" must be .*\n.*openapi.test.ts:\d+/);
  });
});
