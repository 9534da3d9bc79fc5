import { timeLoops } from '../../harness/loops.js';
import { comparison } from '../../harness/results.js';

export async function* run({ quick, wants }) {
  const title = 'Matching in a Flow table, GitHub';
  if (!wants(title)) return;
  const module = new URL('contender.js', import.meta.url);
  const series = await timeLoops(module, ['bothways/flow', '@koa/router'], [], { quick });
  yield { title, rows: comparison(series, 'ns', { '@koa/router': { atLeast: 20 } }) };
}
