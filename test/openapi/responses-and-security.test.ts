import assert from 'node:assert/strict';
import { validate } from '@readme/openapi-parser';
import { Get, guard, Router } from 'bothways';
import { Router as ExpressRouter } from 'bothways/express';
import { bearerAuth } from 'bothways/jwt';
import { type OpenApiOptions, openapi } from 'bothways/openapi';
import express from 'express';
import { z } from 'zod';

const handler = (): never => assert.fail('Describing a route does not run it.');

/** The document of a router, once a validator has accepted it. */
async function described(router, options?: OpenApiOptions) {
  const document = JSON.parse(JSON.stringify(openapi(router, options)));
  const result = await validate(structuredClone(document), { resolve: { external: false } });
  assert.deepEqual(result.valid ? result.warnings : result.errors, []);
  return document;
}

const jsonOf = ({ content }) => content['application/json'].schema;
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

describe('OpenAPI and the route option response', () => {
  const Note = z.object({ id: z.string().transform(Number).pipe(z.number()) });

  it("describes every success by a single schema's output, on a decorated route too", async () => {
    class Notes {
      @Get('/decorated', { response: Note })
      show() {
        return { id: '1' };
      }
    }
    const router = new Router().controller(Notes);
    router.get('/plain', { response: Note }, handler);
    const { paths } = await described(router);
    for (const { get } of [paths['/plain'], paths['/decorated']]) {
      assert.deepEqual(Object.keys(get.responses), ['2XX']);
      assert.deepEqual(jsonOf(get.responses['2XX']).properties, { id: { type: 'number' } });
    }
  });

  it("describes each status, beside the router's own refusal with that status", async () => {
    const router = new Router();
    const response = { 201: Note, 404: z.object({ missing: z.string() }) };
    router.put('/{note}', { bind: { note: Number }, response }, handler);
    router.get('/errors', { response: { 409: Note } }, handler);
    const { paths } = await described(router);
    const { responses } = paths['/{note}'].put;
    assert.deepEqual(Object.keys(responses), ['201', '404']);
    assert.deepEqual(Object.keys(responses[404].content), ['application/json', 'application/problem+json']);
    assert.deepEqual(Object.keys(paths['/errors'].get.responses), ['409', '2XX']);
  });

  it('gives no content to a status that has no body', async () => {
    const router = new Router();
    router.delete('/', { response: { 204: z.void() } }, handler);
    assert.deepEqual((await described(router)).paths['/'].delete.responses, { 204: { description: 'No Content.' } });
  });

  it('does not give a redirect the schema of its group', async () => {
    const router = new Router().group({ response: Note }, (group) => group.redirect('/old', '/new'));
    assert.deepEqual(Object.keys((await described(router)).paths['/old'].get.responses), ['3XX']);
  });

  it('keeps the schema of a response that meta.openapi describes in words', async () => {
    const router = new Router();
    router.get('/', { response: Note, meta: { openapi: { responses: { 200: { description: 'A note' } } } } }, handler);
    const { 200: ok } = (await described(router)).paths['/'].get.responses;
    assert.deepEqual([ok.description, jsonOf(ok).required], ['A note', ['id']]);
  });
});

describe('OpenAPI and a named schema that is both input and output', () => {
  const Tag = z.object({ name: z.string() }).meta({ id: 'Tag' });
  const Note = z
    .object({
      tags: z.array(Tag),
      get replies() {
        return z.array(Note);
      },
    })
    .meta({ id: 'Note' });

  it('gives it one name, and the same form whichever side comes first', async () => {
    const declarations = [
      (router) => router.get('/list', { response: z.array(Note) }, handler),
      (router) => router.post('/add', { validate: Note, response: Note }, handler),
      (router) => router.put('/all', { validate: z.array(Note) }, handler),
    ];
    const [{ components, paths }, reversed] = await Promise.all(
      [declarations, declarations.toReversed()].map((order) => {
        const router = new Router();
        for (const declare of order) declare(router);
        return described(router);
      }),
    );
    assert.deepEqual(Object.keys(components.schemas).sort(), ['Note', 'Problem', 'Tag']);
    assert.deepEqual(reversed.components, components);
    assert.equal(components.schemas.Note.additionalProperties, undefined);
    const { requestBody, responses } = paths['/add'].post;
    assert.deepEqual([jsonOf(requestBody), jsonOf(responses['2XX'])], [ref('Note'), ref('Note')]);
  });

  it('keeps two names if the sides differ, and still shares the parts that are alike', async () => {
    const Draft = z.object({ tag: Tag, isDone: z.boolean().default(false) }).meta({ id: 'Draft' });
    const router = new Router();
    router.post('/', { validate: Draft, response: Draft }, handler);
    const { schemas } = (await described(router)).components;
    assert.deepEqual(Object.keys(schemas).sort(), ['Draft', 'Draft2', 'Problem', 'Tag']);
    assert.deepEqual([schemas.Draft.required, schemas.Draft2.required], [['tag'], ['tag', 'isDone']]);
  });
});

describe('OpenAPI and security schemes', () => {
  const apiKey = { type: 'apiKey', in: 'header', name: 'X-API-Key' } as const;
  const session = { type: 'apiKey', in: 'cookie', name: 'bothways_session' } as const;
  const hasKey = guard(() => true, { security: { apiKey } });

  it('requires the schemes of all the guards of a route, and of none that it does without', async () => {
    const token = bearerAuth({ publicKey: () => undefined, algorithms: ['RS256'], scopes: ['read'] });
    const router = new Router().use(hasKey);
    router.get('/both', token, handler);
    router.get(
      '/cookie',
      { without: [hasKey] },
      guard(() => true, { security: { session } }),
      handler,
    );
    router.get(
      '/open',
      { without: [hasKey] },
      guard(() => true),
      handler,
    );
    const { paths, components } = await described(router);
    assert.deepEqual(paths['/both'].get.security, [{ apiKey: [], bearerAuth: ['read'] }]);
    assert.deepEqual(Object.keys(paths['/both'].get.responses), ['401', '403', '503', '2XX']);
    assert.deepEqual(paths['/cookie'].get.security, [{ session: [] }]);
    assert.deepEqual(paths['/open'].get, { responses: { '2XX': { description: 'Success.' } } });
    const bearer = { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' };
    assert.deepEqual(components.securitySchemes, { apiKey, bearerAuth: bearer, session });
  });

  it('takes schemes as an option for meta.openapi to name, and keeps different schemes of one name apart', async () => {
    const router = new Router();
    const either = [{ session: [] }, { apiKey: [] }];
    router.get('/either', { meta: { openapi: { security: either } } }, handler);
    router.get('/header', hasKey, handler);
    const inQuery = { ...apiKey, in: 'query' } as const;
    const { paths, components } = await described(router, { securitySchemes: { session, apiKey: inQuery } });
    assert.deepEqual([paths['/either'].get.security, paths['/header'].get.security], [either, [{ apiKey2: [] }]]);
    assert.deepEqual(components.securitySchemes, { session, apiKey: inQuery, apiKey2: apiKey });
  });

  it("describes the guards and the meta of the host's own route", async () => {
    const router = new ExpressRouter();
    const app = express();
    app.get('/notes', router.with({ middleware: [hasKey], meta: { openapi: { summary: 'Notes' } } }), handler);
    const { security, summary } = (await described(router.adopt(app))).paths['/notes'].get;
    assert.deepEqual([security, summary], [[{ apiKey: [] }], 'Notes']);
  });

  it('refuses a scheme that lacks a field', () => {
    assert.throws(() => openapi(new Router(), { securitySchemes: { key: { type: 'apiKey', in: 'cookie' } } }), {
      code: 'E_INVALID_OPTION',
      message: /"securitySchemes\.key\.name" must be a string/,
    });
  });
});

describe("OpenAPI and a group's meta.openapi", () => {
  it("is merged with that of the group's routes, through mounts too", async () => {
    const header = (name: string) => ({ name, in: 'header', schema: { type: 'string' } });
    const notes = new Router();
    const shared = { tags: ['Notes'], parameters: [header('X-Team')], responses: { 429: { description: 'Later' } } };
    notes.group({ meta: { openapi: shared } }, (group) => {
      const own = { summary: 'List', parameters: [header('X-Page')], responses: { 409: { description: 'Late' } } };
      group.get('/a', { meta: { openapi: own } }, handler);
      group.get('/b', { meta: { openapi: { tags: ['Admin'] } } }, handler);
      group.get('/hidden', { meta: { openapi: false } }, handler);
    });
    const { paths } = await described(new Router().mount('/', notes, { meta: { openapi: { deprecated: true } } }));
    const { summary, tags, deprecated, parameters, responses } = paths['/a'].get;
    assert.deepEqual([summary, tags, deprecated], ['List', ['Notes'], true]);
    assert.deepEqual(parameters, [header('X-Team'), header('X-Page')]);
    assert.deepEqual(Object.keys(responses), ['409', '429', '2XX']);
    assert.deepEqual([Object.keys(paths), paths['/b'].get.tags], [['/a', '/b'], ['Admin']]);
  });
});
