/** The standard methods, in the order in which an Allow header lists them. */
export const METHODS: readonly string[] = [
  'GET',
  'HEAD',
  'POST',
  'PUT',
  'PATCH',
  'DELETE',
  'OPTIONS',
  'CONNECT',
  'TRACE',
];

/** Writes the Allow header of a path whose routes have these methods. HEAD comes with GET, and OPTIONS with any. */
export function allowHeader(methods: readonly string[]): string {
  const all = new Set([...methods, 'OPTIONS', ...(methods.includes('GET') ? ['HEAD'] : [])]);
  return [...new Set([...METHODS.filter((method) => all.has(method)), ...all])].join(', ');
}

/** The methods that must not change anything on the server (RFC 9110, 9.2.1). */
export const SAFE_METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE']);

/** The form field that overrides the method of a POST. */
export const METHOD_FIELD = '_method';
