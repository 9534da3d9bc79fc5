import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { BothwaysError, isBothwaysError } from '../common/errors.js';
import { printableLines } from '../common/printable.js';
import { reasonPhrase } from '../http/http-error.js';
import type { HttpResponse } from '../http/response.js';
import { payloadOf } from '../http/to-response.js';
import { type AnyRouter, coreOf, type Router } from '../routing/router.js';
import { urlOfArguments } from './argv.js';
import { localUrl } from './local-url.js';

/** The part of a writable stream that a command needs. */
export interface Output {
  /** Writes a chunk, and calls `written` when that is done or has failed. */
  write(chunk: string | Uint8Array, written: (error?: Error | null) => void): unknown;
  /** Adds a listener for errors, such as a closed pipe. */
  on(event: 'error', listener: () => void): unknown;
  /** Removes that listener. */
  off(event: 'error', listener: () => void): unknown;
  /** Whether the stream is a terminal. */
  readonly isTTY?: boolean;
}

/** The streams that a command writes its output to. */
export interface Outputs {
  /** Receives the body of a successful response. Defaults to `process.stdout`. */
  stdout?: Output | undefined;
  /** Receives errors, and the body of a response with status 400 or above. Defaults to `process.stderr`. */
  stderr?: Output | undefined;
}

const MAX_REDIRECTS = 10;

/**
 * Runs a command line as a GET request, and waits for its deferred tasks. Resolves to the exit code: 0 with the body
 * on stdout, or 1 with the error on stderr.
 */
export async function runCommandLine(
  router: AnyRouter,
  argv: readonly string[],
  { stdout = process.stdout, stderr = process.stderr }: Outputs = {},
): Promise<number> {
  try {
    const response = await dispatchWithRedirects(router, urlOfArguments(argv));
    const { status, headers } = response;
    if (status >= 400) {
      const payload = payloadOf(response) || `${status} ${reasonPhrase(status)}`;
      await print(typeof payload === 'string' ? printableLines(payload) : payload, stderr, true);
      return 1;
    }
    const redirectTarget = status >= 300 && headers.location !== undefined ? `${String(headers.location)}\n` : '';
    await print(payloadOf(response) ?? redirectTarget, stdout, stdout.isTTY === true);
    return 0;
  } catch (error) {
    await print(printableLines(isBothwaysError(error) ? error.message : inspect(error)), stderr, true);
    return 1;
  } finally {
    await (router as Router).drain();
  }
}

/** Dispatches a URL and follows redirects to local paths, as a browser would. Never fetches from another site. */
async function dispatchWithRedirects(router: AnyRouter, start: string): Promise<HttpResponse> {
  const isPath = start.startsWith('/');
  const origin = isPath ? (coreOf(router).settings.site?.origin ?? '') : new URL(start).origin;
  for (let url = isPath ? origin + start : localUrl(router, start), hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const response = await router.dispatch({ url, cli: true });
    const { location } = response.headers;
    const isRedirect = response.status >= 300 && response.status < 400;
    if (!isRedirect || typeof location !== 'string' || !/^\/(?!\/)/.test(location)) return response;
    if (response.body instanceof Readable) response.body.destroy();
    url = origin + localUrl(router, location);
  }
  throw new BothwaysError('E_REDIRECT_LOOP', `${start} redirects more than ${MAX_REDIRECTS} times. Look for a loop.`);
}

async function print(payload: string | Buffer | Readable, output: Output, endsLine: boolean): Promise<void> {
  const write = (chunk: string | Uint8Array) =>
    new Promise<void>((resolve, reject) => output.write(chunk, (error) => (error ? reject(error) : resolve())));
  // A failed write also emits 'error', which would crash the process if there were no listener.
  const ignore = () => {};
  output.on('error', ignore);
  try {
    let isLineOpen = false;
    for await (const chunk of (payload instanceof Readable ? payload : [payload]) as AsyncIterable<string | Buffer>) {
      if (chunk.length === 0) continue;
      await write(chunk);
      isLineOpen = chunk.at(-1) !== (typeof chunk === 'string' ? '\n' : 10);
    }
    if (endsLine && isLineOpen) await write('\n');
  } catch (error) {
    // EPIPE only means that the reader closed the pipe early, as `| head` does.
    if ((error as { code?: unknown }).code !== 'EPIPE') throw error;
  } finally {
    output.off('error', ignore);
  }
}
