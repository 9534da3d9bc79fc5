import { setImmediate } from 'node:timers/promises';

export const MB = 2 ** 20;

/** What a `Subprocess` needs for `retainedMB`. */
export const WITH_GC = ['--expose-gc'];

/** The heap and the buffers that are still held after a full collection. */
export async function retainedMB() {
  // Buffers and weakly held objects are freed only some time after the collection that finds them.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await setImmediate();
  }
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / MB;
}
