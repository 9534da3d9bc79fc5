import { stopwatch } from './stopwatch.js';

const LARGEST_BATCH = 512;

/**
 * Gives a function that makes a new copy of one of the texts: flat, not interned and not yet hashed, as the strings of
 * Node's HTTP parser are. A string that is used twice would let a lookup by key skip most of its work. The texts lie in
 * one buffer, so that the harness leaves the processor's caches to the contender.
 */
export function copierOf(texts) {
  const bytes = Buffer.from(texts.join(''));
  const offsets = new Uint32Array(texts.length + 1);
  for (const [index, text] of texts.entries()) offsets[index + 1] = offsets[index] + Buffer.byteLength(text);
  return (index) => bytes.toString('utf8', offsets[index], offsets[index + 1]);
}

/**
 * Gives a function that cycles through `total` items for some milliseconds, and returns the nanoseconds that one took.
 * `prepare(index)` makes a new input off the clock; `run(inputs)` is timed.
 */
export function batchTimer(total, prepare, run) {
  let position = 0;
  let size = 8;
  return async (milliseconds) => {
    let elapsed = 0;
    let count = 0;
    while (elapsed < milliseconds) {
      const inputs = Array.from({ length: size }, () => prepare(position++ % total));
      const stop = stopwatch();
      await run(inputs);
      const took = stop();
      elapsed += took;
      count += size;
      if (took < 1 && size < LARGEST_BATCH) size *= 2;
    }
    return (elapsed * 1e6) / count;
  };
}
