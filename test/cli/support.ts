import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { runCli } from '../../src/cli/cli.js';
import { ROOT } from '../support/project.js';

export const handler = () => 'ok';

/** Runs a command line in this process, on a router that is loaded already. */
export async function bothways(
  router,
  line: string | string[],
  { cwd = ROOT, isTTY = false, env = {}, app = 'package.json' } = {},
) {
  const written = { stdout: '', stderr: '' };
  const streamFor = (name: keyof typeof written) => {
    const keep = (chunk, _encoding, done) => {
      written[name] += chunk;
      done();
    };
    return Object.assign(new Writable({ write: keep }), { isTTY });
  };
  const argv = [...(app ? ['--app', app] : []), ...(typeof line === 'string' ? line.split(' ').filter(Boolean) : line)];
  const load = async (file: string) => (typeof router === 'function' ? router(file) : router);
  const code = await runCli(argv, { stdout: streamFor('stdout'), stderr: streamFor('stderr'), cwd, env, load });
  return { code, ...written };
}

/** What a command line prints with --json. */
export async function json(router, line: string | string[]) {
  const { stdout, stderr } = await bothways(router, typeof line === 'string' ? `${line} --json` : [...line, '--json']);
  return JSON.parse(stdout || stderr);
}

/** A temporary folder with these files, for the caller to remove. */
export function project(files: Record<string, string> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'bothways-cli-')));
  write(folder, { 'package.json': '{ "type": "module" }', ...files });
  return folder;
}

export function write(folder: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}
