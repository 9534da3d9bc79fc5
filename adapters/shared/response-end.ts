import { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { Ending } from '../../src/http/lifecycle.js';

type OnEnd = (ending: Ending) => void;

/**
 * Calls back once when a response ends, and at once if it already has. No single event says so: a response that waits
 * in an HTTP/1.1 pipeline emits nothing when its socket closes, the responses of serverless adapters never emit
 * `close`, and an HTTP/2 response emits `finish` even when it is aborted.
 */
export function watchResponseEnd(req: IncomingMessage, res: ServerResponse, onEnd: OnEnd): void {
  const { stream } = res as { stream?: ServerHttp2Stream };
  if (req.httpVersionMajor === 2 && stream !== undefined) watchHttp2(stream, res, onEnd);
  else watchHttp1(req, res, onEnd);
}

/** Whether nothing more can reach the client. An HTTP/2 response says so only through its stream. */
export function isConnectionLost(res: ServerResponse & { stream?: ServerHttp2Stream }): boolean {
  return res.destroyed || (res.stream ?? res.socket)?.destroyed === true;
}

/** Whether a `ResponseHold`, of any router, is buffering a response. Its `writableEnded` is then ahead of the wire. */
export function isHeld(res: ServerResponse): boolean {
  return Object.hasOwn(res, 'headersSent');
}

function watchHttp2(stream: ServerHttp2Stream, res: ServerResponse, onEnd: OnEnd): void {
  const end = () => onEnd(res.writableEnded && !stream.aborted && !stream.rstCode ? 'finished' : 'aborted');
  if (stream.destroyed) end();
  else stream.once('close', end);
}

function watchHttp1(req: IncomingMessage, res: ServerResponse, onEnd: OnEnd): void {
  // `writableFinished` stays false on the stand-in socket of a serverless adapter, where `writableLength` is NaN.
  if (res.writableEnded && !res.writableLength && !isHeld(res)) return onEnd('finished');
  if (res.destroyed) return onEnd('aborted');

  if (res.socket && !(res.socket instanceof EventEmitter)) announceDestroy(res);

  const onFinish = () => end('finished');
  const onClose = () => end('aborted');
  const onSocketClose = () => {
    // Node does not mark a waiting response as destroyed, so code that writes to it would not know to stop.
    res.destroy();
    onClose();
  };
  const waiting = res.socket === null ? waitingOn(req.socket) : undefined;
  const end = (ending: Ending) => {
    res.off('finish', onFinish).off('close', onClose);
    waiting?.delete(onSocketClose);
    onEnd(ending);
  };
  if (waiting && req.socket.destroyed) return onSocketClose();
  waiting?.add(onSocketClose);
  res.on('finish', onFinish).on('close', onClose);
}

/**
 * The stand-in socket of a serverless adapter ignores `destroy()`, so the invocation of a response that is cut off
 * would run until its timeout. The adapters fail the invocation when the response emits `error`.
 */
function announceDestroy(res: ServerResponse): void {
  const destroy = res.destroy.bind(res);
  res.destroy = (error) => {
    if (!res.destroyed && !res.writableEnded) {
      setImmediate(() => {
        res.once('error', () => {}).emit('error', error ?? new Error('The response was cut off before its end.'));
        res.emit('close');
      });
    }
    return destroy(error);
  };
}

const callbacksBySocket = new WeakMap<Socket, Set<() => void>>();

/** The callbacks of the responses that wait for a socket. They share one listener, however long the pipeline is. */
function waitingOn(socket: Socket): Set<() => void> {
  const known = callbacksBySocket.get(socket);
  if (known) return known;
  const callbacks = new Set<() => void>();
  callbacksBySocket.set(socket, callbacks);
  socket.once('close', () => {
    for (const callback of callbacks) callback();
  });
  return callbacks;
}
