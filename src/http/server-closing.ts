import type { IncomingMessage, Server } from 'node:http';

/** In milliseconds. Node emits nothing when `server.close()` is called, only once every connection has ended. */
const POLL_INTERVAL = 100;

const signals = new WeakMap<Server, AbortSignal>();

/**
 * Returns a signal that aborts when the server of a request stops listening. Returns `undefined` if no server was ever
 * seen listening, as under a serverless adapter.
 */
export function serverClosing(req: IncomingMessage | undefined): AbortSignal | undefined {
  const server = (req?.socket as { server?: Server } | undefined)?.server;
  if (!server) return undefined;
  const known = signals.get(server);
  if (!server.listening || known?.aborted === false) return known;

  const controller = new AbortController();
  const timer = setInterval(() => {
    if (server.listening) return;
    clearInterval(timer);
    controller.abort();
  }, POLL_INTERVAL).unref();
  signals.set(server, controller.signal);
  return controller.signal;
}
