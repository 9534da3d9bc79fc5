/** The microseconds of processor time that this process has used, in all its threads and in the kernel. */
export function cpuTime() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/**
 * For work that waits for nothing. Gives a function that tells the milliseconds since: by the clock, or by the
 * processor time if that is less, which it is when the system has let another process run meanwhile.
 */
export function stopwatch() {
  const cpu = cpuTime();
  const start = performance.now();
  return () => Math.min(performance.now() - start, (cpuTime() - cpu) / 1000);
}
