// What compiled against 0.1.0, and what the types of guards, inline middleware and responses could break.
import {
  created,
  type GroupOptions,
  type Handler,
  HttpMiddleware,
  type HttpRequest,
  type HttpResponse,
  type Middleware,
  type MiddlewareFunction,
  type Next,
  notFound,
  ok,
  type RouteGroup,
  type RouteOptions,
  Router,
  redirect,
  respond,
  VerifyCsrf,
} from 'bothways';
import { bearerAuth, type Claims } from 'bothways/jwt';
import { z } from 'zod';

declare class Aircraft {
  id: number;
  static resolve(value: string): Promise<Aircraft | null>;
}
declare class Logged extends HttpMiddleware {
  handle(request: HttpRequest, next: Next): unknown;
}
declare const ownerOnly: (request: HttpRequest<{ aircraft: Aircraft }>, next: Next) => unknown;
declare const others: Middleware[];
declare const options: RouteOptions;
declare const groupOptions: GroupOptions;
declare const handler: Handler;
declare const flag: boolean;
const router = new Router();

router.get('/a/{aircraft}', { bind: { aircraft: Aircraft }, middleware: [ownerOnly] }, ownerOnly, handler);
router.get('/b/{id:int}', ownerOnly, Logged, new Logged(), (request) => request.params.id.toFixed());
router.get('/c/{id:int}', new Logged(), (request) => request.params.id.toFixed());
router.get('/d/{id:int}', Logged, [Aircraft, 'show']);
router.get('/e/{id:int}', ...others, (request) => request.params.id.toFixed());
router.get('/f/{id:int}', { middleware: others, without: others }, ...others, (request) => request.params.id.toFixed());
router.get('/g', { middleware: flag ? [Logged] : [], without: [VerifyCsrf, ownerOnly, new Logged()] }, handler);
router.get('/h', { middleware: flag ? [Logged] : undefined }, handler);
router.get('/i', { middleware: [...others, (_request, next) => next(), Logged] }, handler);
router.get('/j', options, () => 'anything');
router.get(
  '/k',
  { ...options, name: 'k' },
  (_request, next) => next(),
  () => undefined,
);
router.get(
  '/l/{id}',
  async (request, next) => {
    request.params.loaded = (await request.bound('aircraft')) as Aircraft;
    return next(request);
  },
  (request: HttpRequest, next: Next) => next(request),
  function named(request, next) {
    return request.params.fromMount ? next() : ownerOnly(request as never, next);
  },
  handler,
);

function routes(group: RouteGroup) {
  group.get('/', handler);
}
function teamRoutes(group: RouteGroup<{ params: { team: number }; bind: Record<never, never> }>) {
  group.get('/', (request) => request.params.team.toFixed());
}
routes(router);
router.group(groupOptions, routes);
router.group({ prefix: '/{team:int}', validate: z.object({ page: z.number() }) }, routes);
router.group({ prefix: '/{team:int}' }, teamRoutes);
router.group<'/{team:int}'>({ prefix: '/{team:int}' }, teamRoutes);

export function generic<Params extends object>(own: Router<Params>, list: Middleware[]) {
  own.get('/a', { middleware: list }, () => 'a');
  own.get('/b', ...list, (request) => request.state.user);
  own.group({ middleware: list }, (group) => group.get('/', (request) => request.path));
}

export function genericList<List extends Middleware[]>(...list: List) {
  router.get('/a', { middleware: list }, (request) => request.path);
  router.group({ middleware: list }, (group) => group.get('/', (request) => request.path));
}

router.map('/q/{id:int}', { get: (request) => request.params.id.toFixed() }, options);
router.map('/r', Aircraft, { validate: z.object({}), middleware: [Logged, ownerOnly], without: [VerifyCsrf] });

let token = bearerAuth({ secret: '', algorithms: ['HS256'] });
router.group({ middleware: [token] }, routes);
router.get('/m', token, (request) => (request.state.claims as Claims).sub);
router.get('/n', token, (request) => (request.state.claims as { sub: string; role: string }).role);
interface OwnClaims {
  role: string;
}
router.get('/p', token, (request) => (request.state.claims as Claims & OwnClaims).role);
token = (_request, next) => next();
export const asFunction: MiddlewareFunction = token;

declare const untyped: ReturnType<typeof JSON.parse>;
router.get('/o/{id:int}', { middleware: untyped, without: untyped }, ...untyped, ({ params }) => params.id.toFixed());

let response = ok({ id: 1 });
response = ok('text').header('X-A', 'a');
response = created([]);
response = flag ? notFound() : redirect('/');
response.body = 'changed';
let moved = redirect('/');
moved = ok({ id: 1 });
export const asPlain: HttpResponse = moved;
moved = asPlain;
export const responses = [response, respond(202)];
responses.push(ok(1));
export const made: ((body?: unknown) => HttpResponse)[] = [ok, created, notFound];
export const asResponse: ReturnType<typeof ok> = redirect('/');
