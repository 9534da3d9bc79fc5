import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import {
  back,
  created,
  download,
  file,
  Get,
  HttpError,
  HttpMiddleware,
  HttpResponse,
  html,
  IsBindingValue,
  notFound,
  ok,
  Post,
  Prefix,
  Priority,
  ResponseProcessor,
  Router,
  redirect,
  respond,
  routeDecorator,
  Session,
  SkipDiscovery,
  Stateless,
  serverError,
  VerifyCsrf,
  view,
  WithMiddleware,
  WithoutMiddleware,
  WithPriority,
} from 'bothways';
import { memorySessions } from 'bothways/stores';
import { testClient } from 'bothways/testing';
import { z } from 'zod';
import { onEveryHost, serve } from '../support/hosts.js';

// Each test ports the examples of one chapter of Tempest's routing manual, with decorators as that manual uses them.

onEveryHost("An app in the style of Tempest's manual", (host) => {
  async function start(...controllers) {
    const router = new host.Router({
      secret: 'a secret of more than thirty-two characters',
      session: { store: memorySessions() },
      views: (name, data) => `${name} ${JSON.stringify(data)}`,
    });
    for (const Controller of controllers) router.controller(Controller);
    return { router, ...(await serve(host, router)) };
  }

  it('takes required, optional and constrained parameters', async () => {
    class Parameters {
      @Get('/required/{id:[0-9]+}')
      @Get('/optional/{?id}')
      @Get('/default/{?type}', { defaults: { type: 'all' } })
      @Get('/flights/{flightNumber}/{?segment}')
      @Get('/search/{?manufacturer}/{?model}')
      @Get('/digits/{?id:\\d+}')
      show({ params }) {
        return Object.values(params).filter(Boolean).join();
      }
    }
    const { http } = await start(Parameters);
    for (const [path, body] of Object.entries({
      '/required/1': '1',
      '/optional': '',
      '/optional/123': '123',
      '/default': 'all',
      '/default/jet': 'jet',
      '/flights/JFA123': 'JFA123',
      '/flights/JFA123/departure': 'JFA123,departure',
      '/search': '',
      '/search/pilatus/pc24': 'pilatus,pc24',
      '/digits': '',
      '/digits/123': '123',
    }))
      await http.get(path).expect(200, body);
    for (const path of ['/required/a', '/digits/a']) await http.get(path).expect(404);
  });

  it('binds objects and enums, and writes, compares and signs links', async () => {
    enum Type {
      PC12 = 'pc12',
    }
    class Aircraft {
      @IsBindingValue registration = 'lxjfa';
      static resolve(input: string) {
        return input === 'lxjfa' ? new Aircraft() : null;
      }
    }
    class Show {
      @Get('/aircraft/{aircraft}', { bind: { aircraft: Aircraft } })
      show(request) {
        return [{}, request.params, { aircraft: 'other' }].map((values) => request.isCurrent(Show, values));
      }
    }
    class Other {
      static inject = [Router];
      constructor(readonly router: Router) {}
      @Get('/types/{type}', { bind: { type: Type } })
      type() {
        return this.router.uri(Show, { aircraft: new Aircraft() });
      }
      @Get('/enter')
      enter(request) {
        if (!request.hasValidSignature()) throw new HttpError(422);
        return request.input('userId');
      }
    }
    const { router, http } = await start(Show, Other);
    await http.get('/types/pc12').expect(200, '/aircraft/lxjfa');
    await http.get('/aircraft/lxjfa').expect(200, [true, true, false]);
    for (const path of ['/types/glider', '/aircraft/other']) await http.get(path).expect(404);
    await http.get(router.signedUri([Other, 'enter'], { userId: 7 })).expect(200, '7');
    await http.get(router.temporarySignedUri([Other, 'enter'], '10m', { userId: 7 })).expect(200, '7');
    await http.get('/enter?userId=7').expect(422);
  });

  it('validates a form, forgets its sensitive fields, and flashes through an injected session', async () => {
    class Airports {
      static inject = [Session];
      constructor(readonly session: Session) {}
      @Get('/register')
      form() {
        return html`${this.session.get('message')},${this.session.old('name')},${this.session.old('code')}`;
      }
      @Post('/register', { validate: z.object({ name: z.string().min(10), code: z.string() }), sensitive: ['code'] })
      store() {
        this.session.flash('message', 'Saved');
        return redirect('/register');
      }
    }
    const client = testClient((await start(Airports)).router);
    await client.get('/register').assertOk();
    await client.post('/register', { name: 'Short', code: 'ELLX' }).followRedirects().assertText(',Short,');
    await client.post('/register', { name: 'Luxembourg', code: 'ELLX' }).followRedirects().assertSee('Saved');
    await client.post('/register').json({}).assertStatus(400).assertHasHeader('X-Validation');
  });

  it('orders, adds and removes middleware through decorators, and defers a task', async () => {
    const calls: string[] = [];
    @SkipDiscovery
    @WithPriority(Priority.LOW)
    class Track extends HttpMiddleware {
      handle(request, next) {
        request.defer(() => calls.push('deferred'));
        calls.push(this.constructor.name);
        return next();
      }
    }
    @WithPriority(Priority.HIGH)
    class Authenticate extends Track {}
    const Auth = routeDecorator((route) => void route.middleware.push(Authenticate));
    @Prefix('/api')
    @WithMiddleware(Track)
    @WithoutMiddleware(VerifyCsrf)
    class Api {
      @Auth
      @Stateless
      @Post('/books')
      books(request) {
        return request.route.stateless;
      }
    }
    const { router, http } = await start(Api);
    await http.post('/api/books').set({ Origin: 'https://other.example', Cookie: 'a=1' }).expect(200, 'true');
    await router.drain();
    assert.deepEqual(calls, ['Authenticate', 'Track', 'deferred', 'deferred']);
  });

  it('returns each kind of response, and a processor gives the failed ones a page', async () => {
    class Registered extends HttpResponse {
      constructor() {
        super(201);
        this.flash('success', 'Registered');
      }
    }
    class ErrorPages extends ResponseProcessor {
      process(response) {
        if (response.status >= 400) response.body = view('error', { status: response.status });
        return response;
      }
    }
    const path = fileURLToPath(import.meta.url);
    const cases: [() => unknown, number, string, RegExp][] = [
      [() => view('home', { a: 1 }), 200, 'Content-Type', /html/],
      [() => ok([1]).contentType('json'), 200, 'Content-Type', /json/],
      [() => created('made'), 201, 'Content-Type', /plain/],
      [() => back('/fallback'), 302, 'Location', /^\/fallback$/],
      [() => download(path), 200, 'Content-Disposition', /attachment/],
      [() => file(path), 200, 'Accept-Ranges', /bytes/],
      [() => new Registered(), 201, 'Set-Cookie', /session/],
      [() => notFound(), 404, 'Content-Type', /html/],
      [() => serverError(), 500, 'Content-Type', /html/],
      [() => respond(418, { tea: true }), 418, 'Content-Type', /html/],
    ];
    const { router, http } = await start();
    router.process(ErrorPages).get('/{index:int}', ({ params }) => cases[params.index][0]());
    for (const [index, [, status, header, value]] of cases.entries())
      await http.get(`/${index}`).expect(status).expect(header, value);
  });
});
