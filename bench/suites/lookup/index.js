import { Subprocess, stopSubprocesses } from '../../harness/processes.js';
import { comparison } from '../../harness/results.js';
import { interleave, warmUp } from '../../harness/rounds.js';
import { titleOf } from '../../harness/tables.js';
import { namesFor, refusalNote } from './routers.js';

const ON_GITHUB = 'bothways, on GitHub once';

/** For dynamic routes; static ones have none. */
const TARGETS = {
  small: { 'find-my-way': { atLeast: 1.2 } },
  github: {
    'find-my-way': { atLeast: 4 },
    'find-my-way, compiled': { atLeast: 1.5 },
    memoirist: { atLeast: 1.2 },
    '@koa/router': { atLeast: 200 },
  },
  tenfold: { [ON_GITHUB]: { atMost: 1.7 } },
};

/** In steps of 100 ms. Code that is generated for each route is optimised route by route, with long lulls between. */
function warmUpFor(name, table, kind) {
  if (kind === 'static') return { patience: 3, limit: 30 };
  return name.endsWith('compiled') && table !== 'small' ? { patience: 40, limit: 200 } : { patience: 5, limit: 50 };
}

export async function* run({ quick, wants }) {
  for (const [table, targets] of Object.entries(TARGETS)) {
    const titleFor = (kind) => `Lookup, ${titleOf(table)}, ${kind}`;
    const kinds = ['dynamic', 'static'].filter((kind) => wants(titleFor(kind)));
    if (kinds.length === 0) continue;

    const entries = namesFor(quick, targets).map((name) => ({ name, args: [name, table] }));
    if (ON_GITHUB in targets) entries.splice(1, 0, { name: ON_GITHUB, args: ['bothways', 'github'] });
    const contenders = [];
    const notes = [];
    for (const { name, args } of entries) {
      const subprocess = await Subprocess.start(new URL('contender.js', import.meta.url));
      if (await subprocess.call('prepare', ...args)) contenders.push({ name, subprocess });
      else notes.push(refusalNote(name));
    }

    for (const kind of kinds) {
      for (const { name, subprocess } of contenders) {
        await warmUp(() => subprocess.call('measure', kind, 100), warmUpFor(name, table, kind));
      }
      const series = await interleave(contenders, quick ? 15 : 25, async ({ subprocess }) => {
        // The others have pushed this one out of the processor's caches, which would count against large tables.
        await subprocess.call('measure', kind, 5);
        return subprocess.call('measure', kind, 20);
      });
      yield { title: titleFor(kind), rows: comparison(series, 'ns', kind === 'dynamic' ? targets : {}), notes };
    }
    await stopSubprocesses();
  }
}
