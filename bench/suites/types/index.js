import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectFolder } from '../../harness/bothways.js';
import { figure } from '../../harness/results.js';
import { median } from '../../harness/rounds.js';
import { inTempFolder } from '../../harness/temp-folder.js';
import { ROUTES, writeProject } from './project.js';

/** The compiler that builds the package, and the slower one that many apps have. */
const COMPILERS = ['node_modules/typescript', 'bench/node_modules/typescript5'];

function secondsToCheck(compiler, folder) {
  const start = performance.now();
  const { status, error, stdout, stderr } = spawnSync(process.execPath, [join(compiler, 'bin/tsc'), '-p', folder], {
    encoding: 'utf8',
    timeout: 300_000,
  });
  if (status !== 0)
    throw new Error(`The project does not compile:\n${(stdout + stderr).slice(0, 3000)}`, { cause: error });
  return (performance.now() - start) / 1000;
}

export async function* run({ quick, wants }) {
  const title = `Type-checking ${ROUTES.toLocaleString('en')} typed routes`;
  if (!wants(title)) return;
  yield await inTempFolder((folder) => {
    writeProject(folder);
    const rows = COMPILERS.map((path) => {
      const compiler = join(projectFolder, path);
      const { version } = JSON.parse(readFileSync(join(compiler, 'package.json'), 'utf8'));
      const times = Array.from({ length: quick ? 1 : 3 }, () => secondsToCheck(compiler, folder));
      return figure(`TypeScript ${version}`, median(times), 's', { under: 10 });
    });
    return { title, rows };
  });
}
