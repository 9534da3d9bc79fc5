import { runCommandLine } from '../../shell-requests/run.js';
import type { Command } from '../command.js';

export const run: Command = {
  name: 'run',
  usage: 'URL|WORD…',
  summary: 'Run a route, as in "run log show --limit=5"',
  positionals: [0, Infinity],
  runsRoute: true,
  run: async ({ positionals }, { router, stdout, stderr }) => ({
    exit: await runCommandLine(router, positionals, { stdout, stderr }),
  }),
};
