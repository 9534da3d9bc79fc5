import { inFreshProcess } from '../../harness/processes.js';
import { figure } from '../../harness/results.js';
import { CASES, hostilePaths } from './cases.js';

export async function* run({ quick, wants }) {
  for (const [notation, kinds] of Object.entries(CASES)) {
    const title = `Slowest of ${hostilePaths.length} hostile 16 KB paths, ${notation} patterns`;
    if (!wants(title)) continue;
    const width = Math.max(...kinds.map(({ pattern }) => pattern.length));
    const rows = [];
    for (const kind of kinds) {
      const module = new URL('contender.js', import.meta.url);
      const { milliseconds, label } = await inFreshProcess(module, 'slowest', notation, kind, quick ? 3 : 5);
      rows.push(figure(`${kind.pattern.padEnd(width)}  ${label}`, milliseconds, 'ms', { under: 5 }));
    }
    yield { title, rows };
  }
}
