import { Router, type RouterOptions } from 'bothways';

export const SEED = 20261220;
export const SECRET = 'a secret that is long enough to sign with';

/** A router with a GET route for each pattern. */
export function routerOf(patterns: (string | RegExp)[], options?: RouterOptions) {
  const router = new Router(options);
  for (const pattern of patterns) router.get(pattern, () => String(pattern));
  return router;
}

/** The params that one pattern gives for a path, or null. */
export function paramsFor(pattern: string | RegExp, path: string, options?: RouterOptions) {
  return routerOf([pattern], options).match('GET', path)?.params ?? null;
}

/** A promise, and the function that resolves it. */
export function signal<T = void>() {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((done) => (resolve = done));
  return { promise, resolve };
}

/** A middleware that writes its name in a log, on the way in. */
export function logging(log: string[], name: string) {
  const middleware = (_request, next) => {
    log.push(name);
    return next();
  };
  return Object.defineProperty(middleware, 'name', { value: name });
}
