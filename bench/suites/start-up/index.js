import { inFreshProcess } from '../../harness/processes.js';
import { comparison } from '../../harness/results.js';
import { interleave } from '../../harness/rounds.js';
import { titleOf } from '../../harness/tables.js';
import { namesFor, refusalNote } from '../lookup/routers.js';

const CASES = [
  { table: 'small', rounds: 3, targets: {} },
  { table: 'github', rounds: 9, targets: { '@koa/router': { over: 1 } } },
  { table: 'tenfold', rounds: 3, targets: {} },
];

export async function* run({ quick, wants }) {
  for (const { table, rounds, targets } of CASES) {
    const title = `Start-up, ${titleOf(table)}`;
    const names = namesFor(quick, targets);
    if (!wants(title) || names.length === 1) continue;

    const all = await interleave(
      names.map((name) => ({ name })),
      rounds,
      ({ name }) => inFreshProcess(new URL('contender.js', import.meta.url), 'measure', name, table),
    );
    const notes = all.filter(({ costs }) => costs[0] === null).map(({ name }) => refusalNote(name));
    const upTo = (point) =>
      all
        .filter(({ costs }) => costs[0] !== null)
        .map(({ name, costs }) => ({ name, costs: costs.map((cost) => cost[point]) }));

    yield { title: `${title}, up to the first match`, rows: comparison(upTo('first'), 'ms', targets), notes };
    // Some routers, ours among them, put off work until a method is first asked for.
    if (table === 'github')
      yield { title: `${title}, up to a match of each method`, rows: comparison(upTo('each'), 'ms') };
  }
}
