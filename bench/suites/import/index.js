import { urlOf } from '../../harness/bothways.js';
import { inFreshProcess } from '../../harness/processes.js';
import { comparison } from '../../harness/results.js';
import { interleave } from '../../harness/rounds.js';

const contenders = [
  { name: 'bothways/koa', args: [urlOf('bothways/koa'), 'Router'] },
  { name: 'koa', args: ['koa', 'default'] },
];

export async function* run({ quick, wants }) {
  const title = 'Import, in a fresh process';
  if (!wants(title)) return;
  const measure = ({ args }) => inFreshProcess(new URL('contender.js', import.meta.url), 'measure', ...args);
  // A first round brings the files into the system's cache.
  await interleave(contenders, 1, measure);
  const series = await interleave(contenders, quick ? 9 : 25, measure);
  yield { title, rows: comparison(series, 'ms', { koa: { atMost: 1.5 } }) };
}
