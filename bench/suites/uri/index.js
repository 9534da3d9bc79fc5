import { timeLoops } from '../../harness/loops.js';
import { comparison } from '../../harness/results.js';
import { titleOf } from '../../harness/tables.js';

export async function* run({ quick, wants }) {
  for (const table of ['small', 'github']) {
    const title = `URI by name, ${titleOf(table)}`;
    if (!wants(title)) continue;
    const module = new URL('contender.js', import.meta.url);
    const series = await timeLoops(module, ['bothways', '@koa/router'], [table], { quick });
    yield { title, rows: comparison(series, 'ns', { '@koa/router': { atLeast: 6 } }) };
  }
}
