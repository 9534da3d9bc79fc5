import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';

/**
 * Some platforms, such as Vercel, read the body before the app runs, and then replay it to whoever listens for 'data'
 * and 'end' on the ended request. Returns that replay as a stream, or `undefined` if listening brings no data.
 */
export async function replayOf(ended: Readable): Promise<Readable | undefined> {
  if (!ended.readableEnded) return undefined;
  // The platform holds the whole body in memory, so backpressure would save nothing.
  const replay = new Readable({ read() {} });
  ended.on('data', (chunk) => replay.push(chunk));
  ended.on('end', () => replay.push(null));
  // A replay has no I/O to wait for. The second turn lets one start that was itself scheduled by setImmediate.
  for (let turn = 0; turn < 2 && replay.readableLength === 0; turn++) await setImmediate();
  return replay.readableLength > 0 ? replay : undefined;
}
