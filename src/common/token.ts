import type { Class } from './class.js';

/** Identifies a service for dependency injection: a class, or a string or symbol registered in your container. */
export type Token<Service = unknown> =
  | Class<Service>
  | {
      /** Lets a class whose constructor is not public be a token too. */
      readonly prototype: Service;
    }
  | string
  | symbol;

/** The tokens that the library resolves itself, without consulting the container. */
export type BuiltInToken = 'HttpRequest' | 'Session' | 'Router';

const OWN_TOKEN = Symbol.for('bothways.token');

export function markToken(Class: object, name: BuiltInToken): void {
  Object.defineProperty(Class, OWN_TOKEN, { value: name });
}

export function builtInToken(token: Token): BuiltInToken | undefined {
  return (token as { [OWN_TOKEN]?: BuiltInToken } | undefined)?.[OWN_TOKEN];
}
