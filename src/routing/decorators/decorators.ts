import { CallSite } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import type { Middleware } from '../../http/middleware.js';
import { BINDING_FIELD } from '../../uri/binding-value.js';
import type { RouteOptions } from '../route-options.js';
import { addNote, type Position, positionOf, type Remark, type RouteDraft } from './metadata.js';

/** Works as a standard decorator and under `experimentalDecorators`. */
export type Decorator = (target: unknown, context?: unknown, descriptor?: unknown) => void;

/** A decorator that may be written with or without brackets: `@Stateless` or `@Stateless()`. */
export type BareDecorator = (() => Decorator) & Decorator;

function decorator(
  name: string,
  kinds: readonly string[],
  apply: (position: Position, target: unknown) => void,
): Decorator {
  return (target, context, descriptor) => {
    const position = positionOf(target, context, descriptor);
    if (!kinds.includes(position.kind)) {
      const message = `@${name} goes on a ${kinds.join(' or a ')}, not on a ${position.kind}.`;
      throwAt('E_DECORATOR', message, new CallSite());
    }
    apply(position, target);
  };
}

function noting(name: string, kinds: readonly string[], remark: Remark): Decorator {
  const source = new CallSite();
  return decorator(name, kinds, (position) => addNote(position, remark, source));
}

function bare(decorate: Decorator): BareDecorator {
  return ((...args: Parameters<Decorator> | []) => (args.length === 0 ? decorate : decorate(...args))) as BareDecorator;
}

function verb(method: string): (pattern: string | RegExp, options?: RouteOptions) => Decorator {
  const name = method[0] + method.slice(1).toLowerCase();
  return (pattern, options = {}) => noting(name, ['method'], { kind: 'route', methods: [method], pattern, options });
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
/** Makes a method the handler of a HEAD route. Without one, GET serves HEAD. */
export const Head = verb('HEAD');
/** Makes a method the handler of an OPTIONS route. Without one, the router answers OPTIONS itself. */
export const Options = verb('OPTIONS');
/** Makes a method the handler of a CONNECT route, which only `router.dispatch` can reach. */
export const Connect = verb('CONNECT');
/** Makes a method the handler of a TRACE route. */
export const Trace = verb('TRACE');

/** Puts a path before the routes of a class or a method. They leave the `exclude`d segments below it to others. */
export function Prefix(path: string, options: { exclude?: readonly string[] } = {}): Decorator {
  return noting('Prefix', ['class', 'method'], { kind: 'prefix', prefix: path, exclude: options.exclude });
}

/**
 * Makes a decorator of your own, for classes and methods. `change` gets each route, and changes it or returns another.
 *
 * @example
 * const Admin = routeDecorator((route) => ({ ...route, middleware: [RequireAdmin, ...route.middleware] }));
 */
export function routeDecorator(change: (route: RouteDraft) => RouteDraft | void): BareDecorator {
  return bare(noting('routeDecorator', ['class', 'method'], { kind: 'change', change }));
}

/** Adds middleware to the routes of a class or a method. */
export function WithMiddleware(...middleware: Middleware[]): Decorator {
  return routeDecorator((route) => ({ ...route, middleware: [...middleware, ...route.middleware] }));
}

/** Removes middleware from the routes of a class or a method, built-in middleware too. */
export function WithoutMiddleware(...middleware: Middleware[]): Decorator {
  return routeDecorator((route) => ({
    ...route,
    // What a decorator further in has added stays, as it does in groups.
    without: [...middleware.filter((one) => !route.middleware.includes(one)), ...route.without],
  }));
}

/** Declares that the routes of a class or a method use no session. */
export const Stateless: BareDecorator = routeDecorator((route) => ({ stateless: true, ...route }));

/** Sets the priority of a middleware or processor class. Lower runs first. */
export function WithPriority(priority: number): Decorator {
  return decorator('WithPriority', ['class'], (_, Class) => Object.assign(Class as object, { priority }));
}

/** Keeps `discover` from registering this class. Its subclasses are still found. */
export const SkipDiscovery: BareDecorator = bare(noting('SkipDiscovery', ['class'], { kind: 'skip' }));

/** Marks the field that stands for an object in a URI. */
export const IsBindingValue: BareDecorator = bare(
  decorator('IsBindingValue', ['field', 'getter', 'accessor'], ({ holder, member }) => {
    Object.defineProperty(holder, BINDING_FIELD, { value: member!.name, configurable: true });
  }),
);
