import { isThenable } from '../common/awaitable.js';
import { type Class, isClass } from '../common/class.js';
import { BothwaysError, describe } from '../common/errors.js';
import { having } from '../common/options.js';
import { ownToken, type Token } from '../common/token.js';
import type { AnyRequest } from '../http/request.js';

/** Anything that can look a service up, such as a container of tsyringe or awilix. */
export interface Container {
  resolve(token: never): unknown;
}

export const aContainer = having(['resolve'], 'an object with a resolve(token) method');

type Injectable = (new (...services: unknown[]) => object) & { inject?: readonly Token[] };

/** Builds classes from their `static inject`. Without a container of the user's, it keeps one instance of each class. */
export class Injector {
  readonly #router: () => object;
  readonly #container: Container | undefined;
  readonly #shared = new Map<Class, object>();
  readonly #building: Class[] = [];

  constructor(router: () => object, container?: Container) {
    this.#router = router;
    this.#container = container;
  }

  /** A service for a request, which may be that request or its session. */
  resolve(token: Token, request: AnyRequest): unknown {
    const own = ownToken(token);
    if (own === 'HttpRequest') return request;
    return own === 'Session' ? request.session() : this.#service(token);
  }

  /** The one instance of a class that serves all requests: a service, a middleware or a processor. */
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
    const own = ownToken(token);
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

/** A new instance for one request. It waits only if a service does, as the session will. */
export function construct(Class: Class, request: AnyRequest): object | Promise<object> {
  const services = tokensOf(Class).map((token) => request.resolve(token));
  const build = (resolved: unknown[]) => new (Class as Injectable)(...resolved);
  return services.some(isThenable) ? Promise.all(services as Promise<unknown>[]).then(build) : build(services);
}
