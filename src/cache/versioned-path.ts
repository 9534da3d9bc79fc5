import type { HttpRequest } from '../http/request.js';
import { EXCHANGE } from '../http/request.js';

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
