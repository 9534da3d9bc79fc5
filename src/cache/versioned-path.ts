import type { HttpRequest } from '../http/request.js';
import { EXCHANGE } from '../http/request.js';
import type { Step } from '../http/step.js';

const VERSIONED_PATH = /^\/(v?\d[\w.+-]*)(\/.*)?$/;

/** Splits `/1.1.0/about` into the version `1.1.0` and the path `/about`. */
export function splitVersionedPath(whole: string): { version: string; path: string } | undefined {
  const [, version, path = '/'] = VERSIONED_PATH.exec(whole) ?? [];
  return version === undefined ? undefined : { version, path };
}

/** The version that the client asked for, if the request reached its route through a versioned path. */
export function requestedVersion(request: HttpRequest): string | undefined {
  const { path } = request[EXCHANGE];
  return path === request.path ? undefined : splitVersionedPath(path)?.version;
}

/** Shows native guards the page's own URL. One that tests `ctx.path` for `/admin` would let `/1.0/admin` through. */
export const ownPathStep: Step = {
  canSkip: (request) => requestedVersion(request) === undefined,
  wrap: (next) => async (request) => {
    const restore = request[EXCHANGE].rewritePath(request.path);
    try {
      return await next(request);
    } finally {
      restore();
    }
  },
};
