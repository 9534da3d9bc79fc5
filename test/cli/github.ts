import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Router } from 'bothways';
import { ROOT } from '../support/project.js';

/** GitHub's REST API, with each route named `r` and its line, from 0. */
export function gitHubRouter() {
  const router = new Router();
  const lines = readFileSync(join(ROOT, 'bench/data/github-routes.txt'), 'utf8').trim().split('\n');
  for (const [index, line] of lines.entries()) {
    const [method, pattern] = line.split(' ');
    router.on([method!], pattern!, { name: `r${index}` }, () => line);
  }
  return router;
}
