import { escapeSign } from '../../src/uri/escape-sign.js';

const UNSAFE = /["'<>\\`]|%(?![\da-f]{2})/gi;

/** A mount path comes from the request, so it is escaped before links are built on it: `/\host` would leave the site. */
export function safeMountPath(path: string): string {
  if (path === '') return path;
  const trimmed = path.replace(/^\/+/, '/').replace(/\/$/, '');
  return trimmed.replace(UNSAFE, escapeSign);
}
