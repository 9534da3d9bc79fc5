import { isThenable } from '../common/awaitable.js';
import { type Class, isClass } from '../common/class.js';
import { BothwaysError, describe } from '../common/errors.js';
import { withMethods } from '../common/options.js';
import { builtInToken, type Token } from '../common/token.js';
import type { AnyRequest } from '../http/request.js';

/** A dependency injection container for the router's `container` option, such as one from tsyringe or awilix. */
export interface Container {
  /** Returns the service for a token. The parameter is typed `never` so that any container's signature fits. */
  resolve(token: never): unknown;
}

export const aContainer = withMethods(['resolve'], 'an object with a resolve(token) method');

type Injectable = (new (...services: unknown[]) => object) & { inject?: readonly Token[] };

/**
 * Instantiates classes with their `static inject` dependencies. Without a custom container, every service class is a
 * singleton.
 */
export class Injector {
  readonly #router: () => object;
  readonly #container: Container | undefined;
  readonly #shared = new Map<Class, object>();
  readonly #building: Class[] = [];

  constructor(router: () => object, container?: Container) {
    this.#router = router;
    this.#container = container;
  }

  /** Resolves a token for a request. The `HttpRequest` and `Session` tokens give that request and its session. */
  resolve(token: Token, request: AnyRequest): unknown {
    const own = builtInToken(token);
    if (own === 'HttpRequest') return request;
    return own === 'Session' ? request.session() : this.#service(token);
  }

  /** Returns the singleton instance of a service, middleware or processor class. */
  shared<Instance extends object>(Class: Class<Instance>): Instance {
    const known = this.#shared.get(Class);
    if (known) return known as Instance;
    if (this.#building.includes(Class)) {
      const cycle = [...this.#building, Class].map(({ name }) => name).join(' → ');
      throw new BothwaysError('E_INJECTION_CYCLE', `These services need each other: ${cycle}. Break the cycle.`);
    }
    this.#building.push(Class);
    try {
      const instance = new (Class as unknown as Injectable)(...tokensOf(Class).map((token) => this.#service(token)));
      this.#shared.set(Class, instance);
      return instance as Instance;
    } finally {
      this.#building.pop();
    }
  }

  #service(token: Token): unknown {
    const own = builtInToken(token);
    if (own === 'Router') return this.#router();
    if (own !== undefined) {
      throw new BothwaysError(
        'E_REQUEST_SCOPE',
        `${this.#building.at(-1)?.name} is shared between requests, so it cannot inject ${own}: it would keep the ` +
          "first caller's. Pass it to the method that needs it.",
      );
    }
    if (this.#container) return this.#container.resolve(token as never);
    if (isClass(token)) return this.shared(token);
    throw new BothwaysError(
      'E_UNKNOWN_SERVICE',
      `Cannot resolve ${describe(token)}: the default container builds classes only. Pass new Router({ container }).`,
    );
  }
}

function tokensOf(Class: Class): readonly Token[] {
  const { inject = [] } = Class as Injectable;
  const missing = inject.indexOf(undefined as never);
  if (missing === -1) return inject;
  throw new BothwaysError(
    'E_UNKNOWN_SERVICE',
    `${Class.name}.inject[${missing}] is undefined. Is there an import cycle?`,
  );
}

/** Creates an instance for one request. Returns a promise only if a dependency is async, as the session is. */
export function construct(Class: Class, request: AnyRequest): object | Promise<object> {
  const services = tokensOf(Class).map((token) => request.resolve(token));
  const build = (resolved: unknown[]) => new (Class as Injectable)(...resolved);
  return services.some(isThenable) ? Promise.all(services as Promise<unknown>[]).then(build) : build(services);
}
