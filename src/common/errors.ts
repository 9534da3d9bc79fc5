import { brand } from './brand.js';

/** Thrown when the library is misused or misconfigured. Check `code`, which is stable; messages may change. */
export class BothwaysError extends Error {
  /** Always `'BothwaysError'`, unless a subclass overrides it. */
  override name = 'BothwaysError';
  /** A stable identifier for the kind of error, such as `E_UNKNOWN_ROUTE`. */
  readonly code: `E_${string}`;

  /** Creates an error with a code and a message. `options.cause` works as it does for `Error`. */
  constructor(code: `E_${string}`, message: string, options?: ErrorOptions) {
    // The frames are captured once, by `captureCodedStack`.
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(message, options);
    Error.stackTraceLimit = limit;
    this.code = code;
    captureCodedStack(this, new.target);
  }
}

/** Gives an error a stack that starts with `Name [CODE]: message`, as Koa logs nothing else. It is formatted lazily. */
function captureCodedStack(error: BothwaysError, Class: typeof BothwaysError): void {
  const trace: { stack?: string } = {};
  Error.captureStackTrace(trace, Class);
  let stack: string | undefined;
  // Redefining the property without deleting it would make V8 format the original stack.
  delete error.stack;
  Object.defineProperty(error, 'stack', {
    configurable: true,
    get: () => (stack ??= String(trace.stack).replace(/^.*/, () => `${error.name} [${error.code}]: ${error.message}`)),
    set: (value: string) => {
      stack = value;
    },
  });
}

export const isBothwaysError = brand(BothwaysError, 'BothwaysError');

/** A short rendering of any value, for an error message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  if (typeof value === 'function') return value.name ? `the function ${value.name}` : 'a function';
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object' && value !== null) return 'an object';
  return String(value);
}
