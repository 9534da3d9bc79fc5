import {
  Get,
  type Guarded,
  guard,
  HttpError,
  type HttpRequest,
  html,
  type Middleware,
  ok,
  Router,
  redirect,
} from 'bothways';
import { Router as ExpressRouter } from 'bothways/express';
import { bearerAuth, type Claims } from 'bothways/jwt';
import { Router as KoaRouter } from 'bothways/koa';
import { same } from './same.js';

interface User {
  name: string;
  isAdmin: boolean;
}
declare function findUser(request: HttpRequest): Promise<User | undefined>;
declare const plain: Middleware;
declare const others: Middleware[];

const signedIn = guard(async (request) => {
  const user = await findUser(request);
  if (request.query.a) return false;
  if (request.query.b) return ok(html`<p>Later`);
  if (request.query.c) return new Response('Later');
  if (request.query.d) return new HttpError(401);
  return user ? { user } : redirect('/login');
});
const tenant = guard((request) => request.host !== '' && { tenant: 7 });
const admin = guard((request: Guarded<typeof signedIn>) => request.state.user.isAdmin);
const router = new Router();

router.get('/a', signedIn, (request) => same<User>()(request.state.user));
router.get('/b', { middleware: [signedIn] }, (request) => same<User>()(request.state.user));
router.get('/c', { middleware: [plain, tenant] }, plain, signedIn, admin, ({ state }) => [
  same<User>()(state.user),
  same<number>()(state.tenant),
  same<unknown>()(state.other),
]);
router.on('GET|POST', '/d', tenant, signedIn, ({ state }) => state.user.name + state.tenant.toFixed());
router.get('/e', signedIn, ...others, tenant, ({ state }) => state.user.name + state.tenant.toFixed());
router.get('/f', (request) => same<unknown>()(request.state.user));
router.get('/g', plain, (request) => same<unknown>()(request.state.user));

// A guard that is written in place, and one that replaces a key.
router.get(
  '/h/{id:int}',
  signedIn,
  guard((request) => ({ user: request.path })),
  (request) => same<string>()(request.state.user),
);
router.get(
  '/i/{id:int}',
  guard((request: HttpRequest<{ id: number }>) => ({ id: request.params.id })),
  (request) => same<number>()(request.state.id),
);

router.get('/i/{id}', { middleware: [guard(({ params }) => ({ id: params.id, level: 1 }))] }, ({ state }) =>
  same<number>()(state.level),
);
router.group({ prefix: '/{team}', middleware: [guard(({ params }) => ({ team: params.team, level: 1 }))] }, (group) =>
  group.get('/', ({ state }) => [same<unknown>()(state.team), same<number>()(state.level)]),
);

// Inline middleware sees the guards before it, and the handler sees all of them.
router.get(
  '/j',
  signedIn,
  ({ state }, next) => (same<User>()(state.user) + same<unknown>()(state.tenant) ? next() : false),
  tenant,
  ({ state }) => state.user.name + state.tenant.toFixed(),
);
router.get(
  '/k',
  { middleware: [signedIn, ({ state }, next) => (state.user.isAdmin ? next() : false), tenant] },
  ({ state }) => state.user.name + state.tenant.toFixed(),
);

// An array may be empty, and a guard that is listed on a condition may not have run.
const list = [signedIn];
const tuple = [signedIn, tenant] as const;
router.get('/l', { middleware: list }, (request) => same<unknown>()(request.state.user));
router.get('/m', { middleware: tuple }, (request) => same<User>()(request.state.user));
router.get('/n', ...tuple, (request) => same<User>()(request.state.user));
router.get('/o', { middleware: list.length > 0 ? [signedIn] : [] }, ({ state }) => same<unknown>()(state.user));
router.get('/o', { middleware: list.length > 0 ? [signedIn] : [tenant] }, ({ state }) => same<unknown>()(state.user));
router.get('/o', list.length > 0 ? signedIn : tenant, ({ state }) => same<unknown>()(state.user));
router.get('/o', list.length > 0 ? signedIn : plain, (request) => same<unknown>()(request.state.user));

router.group({ prefix: '/g', middleware: [signedIn] }, (outer) => {
  outer.get('/a', (request) => same<User>()(request.state.user));
  outer.get('/b', { without: [signedIn] }, (request) => same<unknown>()(request.state.user));
  outer.get('/c', { without: [plain] }, (request) => same<User>()(request.state.user));
  outer.get('/d', { without: [signedIn, tenant] }, (request) => same<unknown>()(request.state.user));
  outer.map('/e', { get: (request) => same<User>()(request.state.user) });
  outer.map('/e', { get: (request) => same<unknown>()(request.state.user) }, { without: [signedIn] });
  outer.map('/e', { get: ({ state }) => state.user.name + state.tenant.toFixed() }, { middleware: [tenant] });
  outer.map(
    '/e/{id:int}',
    { get: ({ state }) => same<number>()(state.tenant) },
    { middleware: [tenant, ({ params, state }, next) => (params.id > state.tenant ? next() : false)] },
  );
  outer.group({ middleware: [({ state }, next) => (state.user.isAdmin ? next() : false), tenant] }, (inner) => {
    inner.get('/f', ({ state }) => state.user.name + state.tenant.toFixed());
  });
  outer.group({ without: [signedIn] }, (inner) => inner.get('/g', ({ state }) => same<unknown>()(state.user)));
});

const profile = (request: Guarded<[typeof signedIn, typeof tenant], HttpRequest<{ id: number }>>) =>
  request.state.user.name + request.state.tenant.toFixed() + request.params.id.toFixed();
router.get('/p/{id:int}', signedIn, tenant, profile);
// @ts-expect-error Says: Property 'tenant' is missing
router.get('/q/{id:int}', signedIn, profile);

export class Account {
  @Get('/account', { middleware: [signedIn] })
  show(request: Guarded<typeof signedIn>) {
    return same<User>()(request.state.user);
  }
}

// @ts-expect-error Says: Type 'void' is not assignable
guard(() => {});
// @ts-expect-error Says: Type 'Promise<User | undefined>' is not assignable
guard((request) => findUser(request));

const token = bearerAuth({ secret: '', algorithms: ['HS256'] });
const renamed = bearerAuth({ publicKey: async ({ kid }) => kid, algorithms: ['RS256'], stateKey: 'token' });
router.get('/r', token, (request) => same<string | undefined>()(request.state.claims.sub));
router.get('/s', renamed, (request) => same<Claims>()(request.state.token));

const onExpress = new ExpressRouter().with({ middleware: [signedIn] });
same<User>()(onExpress.of(null as never).state.user);
const onKoa = new KoaRouter().with({ middleware: [plain, tenant] });
same<number>()(onKoa.of(null as never).state.tenant);
