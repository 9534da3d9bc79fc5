import { percentEncodeChar } from '../../src/uri/percent-encode.js';

const UNSAFE = /["'<>\\`]|%(?![\da-f]{2})/gi;

/**
 * Normalizes and percent-encodes a mount path before links are built from it. The path comes from the request, and a
 * link that starts with `/\host` would point to another site.
 */
export function safeMountPath(path: string): string {
  if (path === '') return path;
  const trimmed = path.replace(/^\/+/, '/').replace(/\/$/, '');
  return trimmed.replace(UNSAFE, percentEncodeChar);
}
