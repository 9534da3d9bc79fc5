import { CallSite } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import type { ResponseSchemas } from '../../forms/response-schemas.js';
import type { Middleware } from '../../http/middleware.js';
import { BINDING_FIELD } from '../../uri/binding-value.js';
import type { ResultFor } from '../result-types.js';
import type { RouteOptions } from '../route-options.js';
import {
  addMetadata,
  type DecoratedElement,
  type DecoratorData,
  decoratedElementOf,
  type RouteDraft,
} from './metadata.js';

/**
 * A decorator that works both as a standard decorator and under `experimentalDecorators`. It throws `E_DECORATOR` if it
 * is applied to the wrong kind of class element, or to a `#private` one.
 */
export type Decorator = (target: unknown, context?: unknown, descriptor?: unknown) => void;

/** A decorator that can be written with or without parentheses: `@Stateless` or `@Stateless()`. */
export type BareDecorator = (() => Decorator) & Decorator;

/** A route decorator that fits only a method with this result, whether decorators are standard or experimental. */
type CheckingDecorator<Result> = {
  (method: (...args: never[]) => Result, context: { readonly kind: string }): void;
  <Method extends (...args: never[]) => Result>(
    target: object,
    name: string | symbol,
    descriptor: { value?: Method },
  ): void;
};

/** The type of `Get`, `Post` and so on. With a `response` option, the method's result is checked against it. */
export type VerbDecorator = <Responses extends ResponseSchemas = never>(
  pattern: string | RegExp,
  options?: RouteOptions & { response?: Responses | undefined },
) => unknown extends ResultFor<Responses> ? Decorator : CheckingDecorator<ResultFor<Responses>>;

function decorator(
  name: string,
  kinds: readonly string[],
  apply: (element: DecoratedElement, target: unknown) => void,
): Decorator {
  return (target, context, descriptor) => {
    const element = decoratedElementOf(target, context, descriptor);
    if (!kinds.includes(element.kind)) {
      const message = `@${name} goes on a ${kinds.join(' or a ')}, not on a ${element.kind}.`;
      throwAt('E_DECORATOR', message, new CallSite());
    }
    apply(element, target);
  };
}

function metadataDecorator(name: string, kinds: readonly string[], data: DecoratorData): Decorator {
  const source = new CallSite();
  return decorator(name, kinds, (element) => addMetadata(element, data, source));
}

function bare(decorate: Decorator): BareDecorator {
  return ((...args: Parameters<Decorator> | []) => (args.length === 0 ? decorate : decorate(...args))) as BareDecorator;
}

function verb(method: string): VerbDecorator {
  const name = method[0] + method.slice(1).toLowerCase();
  return (pattern, options = {}) =>
    metadataDecorator(name, ['method'], { kind: 'route', methods: [method], pattern, options });
}

/**
 * Makes a method the handler of a GET route. It takes the options of `router.get`.
 *
 * @example
 * class AircraftController {
 *   \@Get('/aircraft/{id:int}')
 *   show(request: HttpRequest<{ id: number }>) {
 *     return { id: request.params.id };
 *   }
 * }
 */
export const Get = verb('GET');
/** Makes a method the handler of a POST route. */
export const Post = verb('POST');
/** Makes a method the handler of a PUT route. */
export const Put = verb('PUT');
/** Makes a method the handler of a PATCH route. */
export const Patch = verb('PATCH');
/** Makes a method the handler of a DELETE route. */
export const Delete = verb('DELETE');
/** Makes a method the handler of a HEAD route. Without one, the GET route serves HEAD requests. */
export const Head = verb('HEAD');
/** Makes a method the handler of an OPTIONS route. Without one, the router answers OPTIONS itself. */
export const Options = verb('OPTIONS');
/** Makes a method the handler of a CONNECT route, which only `router.dispatch` can reach. */
export const Connect = verb('CONNECT');
/** Makes a method the handler of a TRACE route. */
export const Trace = verb('TRACE');

/**
 * Adds a path prefix to the routes of a class or method. `options.exclude` lists segments directly under the prefix
 * that those routes never match.
 *
 * @example
 * \@Prefix('/admin')
 * class AdminController {
 *   \@Get('/users') // GET /admin/users
 *   users() {}
 * }
 */
export function Prefix(
  path: string,
  options: {
    /** Segments directly under the prefix that the routes never match. None by default. */
    exclude?: readonly string[];
  } = {},
): Decorator {
  return metadataDecorator('Prefix', ['class', 'method'], { kind: 'prefix', prefix: path, exclude: options.exclude });
}

/**
 * Creates a custom decorator for classes and methods. `change` is called with each affected route before it is
 * registered, and can modify the route or return a replacement.
 *
 * @example
 * const Admin = routeDecorator((route) => ({ ...route, middleware: [RequireAdmin, ...route.middleware] }));
 */
export function routeDecorator(change: (route: RouteDraft) => RouteDraft | void): BareDecorator {
  return bare(metadataDecorator('routeDecorator', ['class', 'method'], { kind: 'change', change }));
}

/** Adds middleware to the routes of a class or a method. */
export function WithMiddleware(...middleware: Middleware[]): Decorator {
  return routeDecorator((route) => ({ ...route, middleware: [...middleware, ...route.middleware] }));
}

/**
 * Excludes inherited or built-in middleware from the routes of a class or a method. Middleware that is added on the
 * same class or method, or on a method of that class, stays.
 */
export function WithoutMiddleware(...middleware: Middleware[]): Decorator {
  return routeDecorator((route) => ({
    ...route,
    // Middleware that an inner decorator added stays in any case. Not listing it keeps its inherited position.
    without: [...middleware.filter((one) => !route.middleware.includes(one)), ...route.without],
  }));
}

/** Disables the session for the routes of a class or a method, like the route option `stateless: true`. */
export const Stateless: BareDecorator = routeDecorator((route) => ({ stateless: true, ...route }));

/** Sets the priority of a middleware or processor class. Lower runs first. The default is `Priority.NORMAL`. */
export function WithPriority(priority: number): Decorator {
  return decorator('WithPriority', ['class'], (_, Class) => Object.assign(Class as object, { priority }));
}

/** Stops `discover()` from registering this class. Its subclasses are still registered. */
export const SkipDiscovery: BareDecorator = bare(metadataDecorator('SkipDiscovery', ['class'], { kind: 'skip' }));

/**
 * Marks the field or getter whose value represents the object when it is passed as a URI parameter.
 *
 * @example
 * class Aircraft {
 *   \@IsBindingValue registration = 'LX-JFA';
 * }
 * router.uri(show, { aircraft: new Aircraft() }); // '/aircraft/LX-JFA'
 */
export const IsBindingValue: BareDecorator = bare(
  decorator('IsBindingValue', ['field', 'getter', 'accessor'], ({ holder, member }) => {
    Object.defineProperty(holder, BINDING_FIELD, { value: member!.name, configurable: true });
  }),
);
