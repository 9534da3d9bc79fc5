// OpenTelemetry's HTTP instrumentation names the server span, and sets `http.route`, from the "RPC metadata" in the
// active context. The app's copy of the API is reached through the global symbols that all copies of it share, so
// nothing is imported.

const API = Symbol.for('opentelemetry.js.api.1');
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

interface RpcMetadata {
  readonly type: string;
  route?: string | undefined;
}

const registry = globalThis as { [API]?: { context?: { active(): { getValue(key: symbol): unknown } } } };

/** Returns the metadata of the request's server span, or `undefined` if the request is not traced. */
export function activeTrace(): RpcMetadata | undefined {
  const metadata = registry[API]?.context?.active().getValue(RPC_METADATA) as RpcMetadata | undefined;
  return metadata?.type === 'http' ? metadata : undefined;
}

/** The value of `http.route` for a pattern below a mount path. */
export function tracedRoute(mountPath: string, pattern: string): string {
  return mountPath !== '' && pattern === '/' ? mountPath : mountPath + pattern;
}
