#!/usr/bin/env node
import { loadRouter } from './app/load.js';
import { AppProcess } from './app/process.js';
import { formatError, runCli } from './cli.js';
import { colorsFor } from './terminal.js';

const argv = process.argv.slice(2);
const host = new AppProcess((error) => formatError(error, argv, colorsFor(process.stderr, process.env)));

void runCli(argv, {
  stdout: host.stdout,
  stderr: host.stderr,
  cwd: process.cwd(),
  env: process.env,
  load: (file, command) => host.load(() => loadRouter(file), command),
}).then((code) => host.exit(code));
