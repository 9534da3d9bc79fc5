import { Subprocess } from '../../harness/processes.js';
import { figure } from '../../harness/results.js';
import { median } from '../../harness/rounds.js';
import { CASES } from './cases.js';

const SIZE = 100_000;
/** Linear time gives 10, and quadratic time 100. Caches and the garbage collector make a large body somewhat dearer. */
const TARGET = { under: 25 };

export async function* run({ quick, wants }) {
  const title = 'Time to read a body of 1 MB, against one of 100 KB';
  if (!wants(title)) return;
  const contender = await Subprocess.start(new URL('contender.js', import.meta.url));
  const rows = [];
  for (const name of Object.keys(CASES)) {
    await contender.call('time', name, SIZE);
    const ratios = [];
    for (let round = 0; round < (quick ? 3 : 9); round++) {
      ratios.push((await contender.call('time', name, 10 * SIZE)) / (await contender.call('time', name, SIZE)));
    }
    rows.push(figure(name, median(ratios), 'times', TARGET));
  }
  yield { title, rows };
}
