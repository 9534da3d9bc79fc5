import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import type { HttpRequest } from 'bothways';
import { flow, uriFor } from 'bothways/flow';
import { Router } from 'bothways/koa';
import Koa from 'koa';

class AirfieldController {
  async indexAction(request: HttpRequest) {
    return { home: await uriFor(request, { '@action': 'show', code: 'ellx' }) };
  }

  async showAction(request: HttpRequest<{ code: string }>) {
    const { code } = request.params;
    return { code, weather: await uriFor(request, { '@action': 'weather', code }) };
  }

  weatherAction(request: HttpRequest<{ code: string }>) {
    return `Clear skies over ${request.params.code}`;
  }
}

export const router = new Router();

// `root` is the folder that holds Configuration/Routes.yaml.
await flow(router, { root: fileURLToPath(new URL('.', import.meta.url)), controllers: [AirfieldController] });

const app = new Koa().use(router.middleware());

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
await once(server, 'listening');
console.log(`Try http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
