import { createRequire } from 'node:module';
import { runInThisContext } from 'node:vm';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { buildSync } from 'esbuild';
import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';

const require = createRequire(import.meta.url);

function bundled(name: string, minify: boolean) {
  const options = { entryPoints: [require.resolve(name)], bundle: true, platform: 'node', write: false } as const;
  const module = { exports: undefined as unknown as () => never };
  runInThisContext(`(module, require) => {${buildSync({ ...options, minify }).outputFiles[0]!.text}}`)(module, require);
  return module.exports;
}

onEveryHost(
  'the CORS package',
  (host) => {
    for (const [form, minify] of Object.entries({ bundled: false, minified: true })) {
      it(`answers preflights when it is ${form}`, async () => {
        const router = new host.Router();
        const cors =
          host.kind === 'koa' ? fromKoa(bundled('@koa/cors', minify)()) : fromExpress(bundled('cors', minify)());
        router.put('/', cors, () => '');
        await (await serve(host, router)).http
          .options('/')
          .set({ Origin: 'https://a.test', 'Access-Control-Request-Method': 'PUT' })
          .expect(204)
          .expect('Access-Control-Allow-Origin', '*');
      });
    }
  },
  frameworkHosts,
);
