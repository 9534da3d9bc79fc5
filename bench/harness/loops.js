import { Subprocess } from './processes.js';
import { interleave, warmUp } from './rounds.js';

/** Times contenders whose module exposes `prepare(name, ...args)` and `measure(milliseconds)`. */
export async function timeLoops(module, names, args, { quick }) {
  const contenders = [];
  for (const name of names) {
    const subprocess = await Subprocess.start(module);
    await subprocess.call('prepare', name, ...args);
    await warmUp(() => subprocess.call('measure', 100), { patience: 5, limit: 50 });
    contenders.push({ name, subprocess });
  }
  const series = await interleave(contenders, quick ? 15 : 41, ({ subprocess }) => subprocess.call('measure', 25));
  for (const { subprocess } of contenders) await subprocess.stop();
  return series;
}
