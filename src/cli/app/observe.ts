import { existsSync } from 'node:fs';
import { createRequire, Module } from 'node:module';
import { pathToFileURL } from 'node:url';
import { DECLARED_AT } from '../../adoption/hosts/marks.js';
import { observeUse, wrapMethod } from '../../adoption/hosts/watch.js';
import { CallSite } from '../../common/call-site.js';

// The hosts do not remember where a route was declared, and Express 5 kept no mount paths before its router 2.3. The
// command has the process to itself, so it can watch the hosts' prototypes while the app loads. The library never does.

/** Starts to record mount paths, and the file and line of each route. Call it before the app's file is loaded. */
export async function observeHosts(appFile: string): Promise<void> {
  const seen = new WeakSet<object>();
  wrapMethod(Module.prototype, 'require', (load, [id]) => {
    const exported = load();
    // Express 5 requires the package "router", and Express 4 a folder of that name.
    const methods = id === 'router' || id === './router' ? routerMethodsOf(exported) : undefined;
    if (methods && !seen.has(methods)) {
      seen.add(methods);
      observeUse(methods);
      observeRoutes(methods, 'route');
    }
    return exported;
  });
  for (const KoaRouter of await koaRoutersFor(appFile)) observeRoutes(KoaRouter.prototype, 'register');
}

function routerMethodsOf(exported: unknown): object | undefined {
  if (typeof exported !== 'function') return undefined;
  const isRouter = (one: object) => ['use', 'route', 'param', 'handle'].every((name) => Object.hasOwn(one, name));
  return [exported, Object(exported.prototype) as object].find(isRouter);
}

/** Marks the layers that a method adds to its router's stack with the place of the call. */
function observeRoutes(methods: object, name: string): void {
  wrapMethod(methods, name, (add, _args, router) => {
    const { stack } = router as { stack: object[] };
    const before = stack.length;
    const result = add();
    const source = new CallSite({ skipsPackages: true });
    for (const layer of stack.slice(before)) Object.assign(layer, { [DECLARED_AT]: source });
    return result;
  });
}

/** Loads the app's @koa/router, if it has one. Version 15 has a separate class for ES modules. */
async function koaRoutersFor(appFile: string): Promise<{ prototype: object }[]> {
  let file: string;
  try {
    file = createRequire(appFile).resolve('@koa/router');
  } catch {
    return [];
  }
  const builds = [...new Set([file, file.replace(/\.js$/, '.mjs')])].filter(existsSync);
  const modules = await Promise.allSettled(builds.map((build) => import(pathToFileURL(build).href)));
  return modules.flatMap((loaded) => {
    const { default: Router } = (loaded.status === 'fulfilled' ? loaded.value : {}) as {
      default?: { prototype?: object };
    };
    return Router?.prototype && 'register' in Router.prototype ? { prototype: Router.prototype } : [];
  });
}
