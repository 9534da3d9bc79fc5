import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { chmod, mkdir, readdir, readFile, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { fileSessions } from 'bothways/stores';
import { Sessions } from '../../src/session/sessions.js';
import { updateFile } from '../../src/stores/clients/file-lock.js';
import { writeAtomically } from '../../src/stores/clients/files.js';
import { ownFolder } from '../support/services.js';

const KEY = 'a'.repeat(64);
const record = (text: string) => ({ text, expiresAt: Date.now() + 60_000 });
const modeOf = async (path: string) => (await stat(path)).mode & 0o777;

async function leaveLock(file: string): Promise<string> {
  await mkdir(`${file}.lock`, { recursive: true });
  await writeFile(join(`${file}.lock`, 'claim'), 'half');
  return join(`${file}.lock`, 'claim');
}

describe('fileSessions()', () => {
  let directory: string;
  beforeEach(async () => {
    directory = join(await ownFolder(), 'var', 'sessions');
  });

  it('makes its folder on the first write, private and ignored by git', async () => {
    const store = fileSessions({ directory });
    await store.read(KEY);
    await assert.rejects(stat(directory), { code: 'ENOENT' });
    await store.swap(KEY, undefined, record('one'));
    assert.deepEqual(await readdir(directory), ['.gitignore', `${KEY}.json`]);
    assert.equal(await readFile(join(directory, '.gitignore'), 'utf8'), '*\n');
    assert.deepEqual([await modeOf(directory), await modeOf(join(directory, `${KEY}.json`))], [0o700, 0o600]);
  });

  for (const [what, mode, files, expected] of [
    ['an empty folder', 0o755, [], 0o700],
    ['a folder of sessions', 0o755, [`${'b'.repeat(64)}.json`, '.gitkeep'], 0o700],
    ['a folder with other files', 0o755, ['notes.json'], 0o755],
    ['a shared folder', 0o1777, [], 0o777],
  ] as const) {
    it(`leaves ${what} that was there before with the mode ${expected.toString(8)}`, async () => {
      await mkdir(directory, { recursive: true });
      await chmod(directory, mode);
      for (const name of files) await writeFile(join(directory, name), '');
      await fileSessions({ directory }).swap(KEY, undefined, record('one'));
      assert.equal(await modeOf(directory), expected);
    });
  }

  it('makes its folder again after someone has removed it', async () => {
    const store = fileSessions({ directory });
    await store.swap(KEY, undefined, record('one'));
    await rm(directory, { recursive: true });
    assert.equal(await store.swap(KEY, undefined, record('two')), true);
    assert.deepEqual(await readdir(directory), ['.gitignore', `${KEY}.json`]);
  });

  it('gets past the lock of a killed process', async () => {
    await leaveLock(join(directory, `${KEY}.json`));
    assert.equal(await fileSessions({ directory }).swap(KEY, undefined, record('one')), true);
    assert.deepEqual(await readdir(directory), ['.gitignore', `${KEY}.json`]);
  });

  it("prunes old locks and long-damaged records, and nobody else's files", async () => {
    const [oldDamage, newDamage] = ['b', 'c'].map((digit) => `${digit.repeat(64)}.json`);
    await utimes(await leaveLock(join(directory, `${KEY}.json`)), 1, 1);
    for (const name of [oldDamage, newDamage, 'notes.json']) await writeFile(join(directory, name), 'damaged');
    for (const name of [oldDamage, 'notes.json']) await utimes(join(directory, name), 1, 1);
    assert.equal(await new Sessions({ store: fileSessions({ directory }) }, { https: false }).clean(), 1);
    assert.deepEqual(await readdir(directory), [newDamage, 'notes.json']);
  });

  it('is the default, and says once in production that it serves one machine', async () => {
    const cwd = await ownFolder();
    const script = `
      const { Router } = await import(${JSON.stringify(new URL('../../src/index.ts', import.meta.url))});
      for (const router of [new Router(), new Router()]) {
        router.get('/', async (request) => [(await request.session()).set('user', 'amy')]);
        await router.dispatch({ url: '/' });
      }`;
    const tsx = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
    const args = ['--import', tsx, '--input-type=module', '--eval', script];
    const { stderr } = await promisify(execFile)(process.execPath, args, {
      cwd,
      env: { ...process.env, NODE_ENV: 'production' },
    });
    assert.equal(stderr.match(/serves one machine/g)?.length, 1);
    assert.equal((await readdir(join(cwd, '.bothways/sessions'))).filter((name) => name.endsWith('.json')).length, 2);
  }).timeout(30_000);
});

describe('updating a file under its lock', () => {
  it('starts again if the lock was taken for stale meanwhile', async () => {
    const file = join(await ownFolder(), 'list');
    await updateFile(file, (current) => {
      if (current) return `${current.toString()}, ours`;
      rmSync(`${file}.lock`, { recursive: true });
      writeFileSync(file, 'theirs');
      mkdirSync(`${file}.lock`);
      return 'ours';
    });
    assert.equal(await readFile(file, 'utf8'), 'theirs, ours');
  });

  it('leaves the file and no lock if the change throws', async () => {
    const folder = join(await ownFolder(), 'new');
    await writeAtomically(join(folder, 'list'), 'before');
    await assert.rejects(
      updateFile(join(folder, 'list'), () => assert.fail('Refused')),
      /Refused/,
    );
    assert.deepEqual(
      [readdirSync(folder), await readFile(join(folder, 'list'), 'utf8')],
      [['.gitignore', 'list'], 'before'],
    );
  });
});
