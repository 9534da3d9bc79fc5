import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from '../support/project.js';

const SOURCES = [
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'tsconfig.build.json',
  'rollup.config.js',
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  'LICENSE',
  'docs',
  'examples',
  '.gitignore',
  'src',
  'adapters',
];

/** The environment of a user's shell. npm passes its own settings to scripts, and they would steer an install. */
export const USER_ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(?:registry|cache))/.test(name)),
  ),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};

export async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env: USER_ENV }).catch((error) =>
    assert.fail(`${error.message}\n${error.stdout}`),
  );
  return stdout.trim();
}

async function pack() {
  const work = mkdtempSync(join(tmpdir(), 'bothways-tarball-'));
  process.once('exit', () => rmSync(work, { recursive: true, force: true }));
  const source = join(work, 'source');
  for (const name of SOURCES) cpSync(join(ROOT, name), join(source, name), { recursive: true });
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  await run(source, 'git', 'init', '--quiet');
  await run(source, 'git', 'add', '.');
  await run(source, 'git', ...author, 'commit', '--quiet', '-m', 'Source');
  symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
  await run(source, 'npm', 'pack', '--pack-destination', work);
  const { version } = JSON.parse(readFileSync(join(source, 'package.json'), 'utf8'));
  return { source, tarball: join(work, `bothways-${version}.tgz`) };
}

let packing: ReturnType<typeof pack> | undefined;

/** A copy of the sources as a git repository, and the tarball packed from it. Both are made once for all tests. */
export const packed = () => (packing ??= pack());
