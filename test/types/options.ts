import { type } from 'arktype';
import { type HttpRequest, type Middleware, Router, UploadedFile } from 'bothways';
import * as v from 'valibot';
import { z } from 'zod';
import { same } from './same.js';

declare class Aircraft {
  id: number;
  static resolve(value: string): Promise<Aircraft | null>;
}
declare const plain: Middleware;
declare const others: Middleware[];
const router = new Router();

// Inline middleware gets the parameters of the path. Their objects come from bound().
router.get(
  '/a/{id:int}',
  (request, next) => (same<number>()(request.params.id) ? next() : false),
  (request) => same<{ id: number }>()(request.params),
);
router.get(
  '/b/{aircraft}/{?page:int}',
  { bind: { aircraft: Aircraft }, defaults: { page: 1 }, host: '{tenant}.example.com' },
  plain,
  async ({ params }, next) => (params.aircraft.trim() + params.page.toFixed() + params.tenant.trim() ? next() : false),
  async (request, next) => (same<Aircraft>()(await request.bound('aircraft')) ? next() : false),
  (request) => same<Aircraft>()(request.params.aircraft),
);
router.get(
  '/c/{id:int}/{leg:int}',
  {
    middleware: [(request, next) => (same<number>()(request.params.id) ? next() : false)],
    bind: { leg: (leg) => ({ leg }) },
  },
  (request) => same<{ id: number; leg: { leg: number } }>()(request.params),
);
router.get(
  '/d/{id:int}',
  ...others,
  (request, next) => (same<number>()(request.params.id) ? next() : false),
  (request) => same<number>()(request.params.id),
);
router.group(
  { prefix: '/{team:int}', middleware: [(request, next) => (same<number>()(request.params.team) ? next() : false)] },
  (team) =>
    team.on(
      'GET',
      '/e/{id}',
      ({ params }, next) => (same<number>()(params.team) + same<string>()(params.id) ? next() : false),
      () => '',
    ),
);

// An error names the value that is wrong.
// @ts-expect-error Says: Type 'number' is not assignable to type 'CacheSetting | undefined'
router.get('/f', { cache: 600 }, () => '');
// @ts-expect-error Says: Type 'number' is not assignable to type 'CacheSetting | undefined'
router.get('/g', { cache: 600 }, plain, (request: HttpRequest) => request.path);
// @ts-expect-error Says: Type '"ftp"' is not assignable
router.on('GET', '/h', { name: 'h', scheme: 'ftp' }, () => '');
// @ts-expect-error Says: 'nmae' does not exist in type 'RouteOptions
router.get('/i', { nmae: 'i' }, () => '');
// @ts-expect-error Says: Type 'number' is not assignable to type 'CacheSetting | undefined'
router.group({ cache: 600 }, () => {});
// @ts-expect-error Says: Type 'string' is not assignable
router.get('/j', { middleware: ['auth'] }, () => '');
// @ts-expect-error Says: Argument of type 'undefined' is not assignable
router.get('/k', plain, undefined, () => '');

// A group's schema types the data of its routes, unless a route has its own.
router.group({ validate: z.object({ page: z.number() }) }, (outer) => {
  outer.get('/l', (request) => same<{ page: number }>()(request.data));
  outer.get('/m', plain, (request) => same<{ page: number }>()(request.data));
  outer.get('/n', { name: 'n' }, (request) => same<{ page: number }>()(request.data));
  outer.get('/o', { validate: z.object({ q: z.string() }) }, (request) => same<{ q: string }>()(request.data));
  outer.map('/p', { get: (request) => same<{ page: number }>()(request.data) });
  outer.group({ prefix: '/q' }, (inner) => inner.get('/', (request) => same<{ page: number }>()(request.data)));
});
router.get('/r', (request) => same<unknown>()(request.data));

// A validated file keeps its methods.
const photo = z.instanceof(UploadedFile).refine((file) => file.size < 1e6);
router.post('/s', { uploads: true, validate: z.object({ photo }) }, ({ data }) => data.photo.moveTo('a'));
const byValibot = v.object({ photo: v.pipe(v.instance(UploadedFile), v.maxSize(1e6), v.mimeType(['image/png'])) });
router.post('/t', { uploads: true, validate: byValibot }, ({ data }) => data.photo.moveTo('a'));
const byArkType = type({ photo: type.instanceOf(UploadedFile) });
router.post('/u', { uploads: true, validate: byArkType }, ({ data }) => data.photo.moveTo('a'));
const byZodFile = z.object({ photo: z.file().max(1e6).mime('image/png').pipe(z.instanceof(UploadedFile)) });
router.post('/v', { uploads: true, validate: byZodFile }, ({ data }) => data.photo.moveTo('a'));
