import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import { Get, Router, respond, WithMiddleware } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { flow } from 'bothways/flow';
import { luminova } from 'bothways/luminova';
import { discoveredClasses } from '../../../src/routing/decorators/discover.js';
import { onEveryHost, serve } from '../../support/hosts.js';

const deny = () => respond(401);
const REFUSED = { code: 'E_INVALID_CONTROLLER', message: /beforeRoute\(\).*\n.*guards\.test\.ts/ };

@WithMiddleware(deny)
class Admin {
  get() {
    return 'reached';
  }
  wipeAction() {
    return 'reached';
  }
}

class AdminController extends Admin {}

class Mixed {
  @WithMiddleware(deny)
  decorated() {
    return 'reached';
  }
  @Get('/listed', { middleware: [deny] })
  listed() {
    return 'reached';
  }
  open() {
    return 'open';
  }
}

describe('a method that a decorator guards', () => {
  it('is refused as a fixed handler of Fat-Free or Luminova', () => {
    const classes = { Admin, AdminController, Mixed, One: new Admin() };
    const [f3, l] = [fatFree(new Router(), { classes }), luminova(new Router(), { controllers: classes })];
    for (const name of ['Admin->get', 'AdminController->get', 'One->get', 'Mixed->decorated', 'Mixed->listed']) {
      assert.throws(() => f3.route('GET /', name), REFUSED);
      assert.throws(() => l.get('/', name.replace('->', '::')), REFUSED);
    }
    assert.throws(() => f3.route('GET /', [Admin, 'get']), REFUSED);
    assert.throws(() => f3.map('/', 'Admin'), REFUSED);
  });

  it('is refused as the fixed action of a Flow route, also in a discovered class', async () => {
    const router = new Router();
    discoveredClasses(router).add(AdminController);
    const routes = [{ uriPattern: 'a', defaults: { '@controller': 'Admin', '@action': 'wipe' } }];
    await assert.rejects(flow(router, { routes }), { code: REFUSED.code });
  });
});

onEveryHost('A URL that picks a method', (host) => {
  it('gets 404 for one that a decorator guards', async () => {
    const router = new host.Router();
    discoveredClasses(router).add(AdminController);
    const f3 = fatFree(router, { classes: { Admin, Mixed } });
    f3.route('GET /call/@c/@a', '@c->@a');
    f3.map('/map/@c', '@c');
    await flow(router, { routes: [{ uriPattern: 'flow/{@controller}/{@action}' }] });
    const { http } = await serve(host, router);
    for (const path of ['call/admin/get', 'call/mixed/decorated', 'call/mixed/listed', 'map/admin', 'flow/admin/wipe'])
      await http.get(`/${path}`).expect(404);
    await http.get('/call/mixed/open').expect('open');
  });

  it("gets 404 for a class in a static field, and for what Node's own classes declare", async () => {
    class Bus extends EventEmitter {
      static Model = Mixed;
      own() {
        return 'own';
      }
    }
    class Table extends Map {}
    const router = new host.Router();
    const f3 = fatFree(router, { classes: { Bus, Table, Child: class extends Bus {}, One: new Bus() } });
    f3.route('GET /call/@c/@a', '@c->@a');
    f3.route('GET /static/@c/@a', '@c::@a');
    f3.map('/map/@c', '@c');
    const { http } = await serve(host, router);
    const calls = ['bus/eventNames', 'one/eventNames', 'table/has'].map((path) => `call/${path}`);
    for (const path of [...calls, 'static/bus/Model', 'static/bus/once', 'static/bus/toString', 'map/table'])
      await http.get(`/${path}`).expect(404);
    for (const name of ['bus', 'child', 'one']) await http.get(`/call/${name}/own`).expect('own');
  });
});
