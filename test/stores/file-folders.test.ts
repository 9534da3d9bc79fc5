import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs, { readdir, writeFile } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { mock } from 'node:test';
import { fileCache, filePathMappings, fileSessions } from 'bothways/stores';
import { afterTest } from '../support/hosts.js';
import { ownFolder } from '../support/services.js';

const KEY = 'a'.repeat(64);
const MAPPING = { objectType: 'Post', uriPattern: '{title}', path: 'hello', identifier: '1' };
const stored = (text: string) => ({ text, expiresAt: Date.now() + 60_000 });

/** Makes a function of `node:fs/promises` fail as it does on Windows while a file is open elsewhere. */
function refuse(name, code: string, isRefused: (call: number) => boolean) {
  const real = fs[name];
  let calls = 0;
  const fake = mock.method(fs, name, async (...args) => {
    if (isRefused(calls++)) throw Object.assign(new Error(`${code}: ${name}`), { code });
    return real(...args);
  });
  syncBuiltinESMExports();
  afterTest(() => (fake.mock.restore(), syncBuiltinESMExports()));
  return fake.mock;
}

describe('file stores, when a file is busy', () => {
  for (const name of ['rename', 'unlink', 'readFile', 'open', 'readdir', 'rmdir']) {
    it(`get past an EPERM from every other ${name}`, async () => {
      const directory = await ownFolder();
      const [sessions, cache] = [fileSessions({ directory }), fileCache({ directory })];
      const fake = refuse(name, 'EPERM', (call) => call % 2 === 0);
      assert.equal(await sessions.swap(KEY, undefined, stored('one')), true);
      assert.equal(await sessions.read(KEY), 'one');
      assert.equal(await sessions.swap(KEY, 'one', undefined), true);
      assert.equal(await sessions.read(KEY), undefined);
      await cache.set('a', Buffer.from('page'), { tags: ['x'] });
      assert.equal(String(await cache.get('a')), 'page');
      await cache.flushTag('x');
      assert.equal(await cache.get('a'), undefined);
      assert.ok(fake.callCount() > 1);
    });
  }

  it('give up on a file that stays busy, and leave it as it was', async () => {
    const directory = await ownFolder();
    const store = fileSessions({ directory });
    await store.swap(KEY, undefined, stored('one'));
    refuse('rename', 'EBUSY', () => true);
    await assert.rejects(async () => store.swap(KEY, 'one', stored('two')), { code: 'EBUSY' });
    assert.deepEqual([await store.read(KEY), await readdir(directory)], ['one', ['.gitignore', `${KEY}.json`]]);
  });

  it('do not repeat what failed for another reason', async () => {
    const store = fileSessions({ directory: await ownFolder() });
    const fake = refuse('rename', 'ENOSPC', () => true);
    await assert.rejects(async () => store.swap(KEY, undefined, stored('one')), { code: 'ENOSPC' });
    assert.equal(fake.callCount(), 1);
  });
});

describe("file stores, in a project's own folder", () => {
  const writers = {
    fileSessions: (directory) => fileSessions({ directory }).swap(KEY, undefined, stored('one')),
    filePathMappings: (directory) => filePathMappings({ directory }).claim(MAPPING),
    fileCache: (directory) => fileCache({ directory }).set('a', Buffer.from('page')),
  };

  async function enterProject() {
    const [before, project] = [process.cwd(), await ownFolder()];
    process.chdir(project);
    afterTest(() => process.chdir(before));
    return project;
  }

  function untrackedIn(cwd: string): string[] {
    execFileSync('git', ['init', '--quiet'], { cwd, stdio: 'ignore' });
    return String(execFileSync('git', ['ls-files', '--others', '--exclude-standard'], { cwd }))
      .trim()
      .split('\n');
  }

  for (const name of ['fileSessions', 'filePathMappings']) {
    it(`hide from git only the files of ${name}`, async () => {
      const project = await ownFolder();
      await writeFile(join(project, 'package.json'), '{}');
      await writers[name](project);
      assert.deepEqual(untrackedIn(project), ['.gitignore', 'package.json']);
    });
  }

  for (const name of ['filePathMappings', 'fileCache']) {
    it(`warn of an empty directory for ${name}, and hide no later file from git`, async () => {
      const project = await enterProject();
      const [[warning]] = await Promise.all([once(process, 'warning'), writers[name]('')]);
      assert.equal(warning.code, 'BOTHWAYS_EMPTY_DIRECTORY');
      await writeFile('app.js', '');
      assert.ok(untrackedIn(project).includes('app.js'));
    });
  }
});
