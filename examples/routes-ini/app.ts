import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import type { HttpRequest } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { Router } from 'bothways/koa';
import Koa from 'koa';

class Airfields {
  index(request: HttpRequest) {
    return { home: request.uri('airfield', { code: 'ellx' }) };
  }

  show(request: HttpRequest<{ code: string }>) {
    return { code: request.params.code };
  }
}

class Runway {
  get(request: HttpRequest<{ number: string }>) {
    return `Runway ${request.params.number} is open`;
  }
}

class Tower {
  /** A stand-in for a login check. The reroute ends the request, as it does in PHP. */
  beforeRoute(request: HttpRequest) {
    if (!request.hasQuery('badge')) f3.reroute('@home');
  }

  show() {
    return 'Wind 240 at 8 knots';
  }
}

export const router = new Router();

const f3 = fatFree(router, { classes: { Airfields, Runway, Tower }, exit: true });
await f3.config(fileURLToPath(new URL('routes.ini', import.meta.url)));

const app = new Koa().use(router.middleware());

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
await once(server, 'listening');
console.log(`Try http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
