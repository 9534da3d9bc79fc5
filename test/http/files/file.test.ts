import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { download, file, Router } from 'bothways';
import { ownFolder } from '../../support/services.js';

async function outcome(response) {
  const router = new Router();
  router.get('/', () => response);
  const { status, body } = await router.dispatch({ url: '/' });
  return status === 200 ? text(body) : status;
}

describe('file', () => {
  let root: string;
  beforeEach(async () => {
    root = await ownFolder();
    mkdirSync(join(root, '.well-known'));
    for (const name of ['a', '.hidden', '.well-known/b', '..c']) writeFileSync(join(root, name), name);
  });

  it('needs an absolute path or a root, and known options', () => {
    assert.throws(() => file('a.txt'), { code: 'E_INVALID_PATH', message: /absolute path.*"root"/ });
    assert.throws(() => download(undefined, { root }), { code: 'E_INVALID_PATH' });
    assert.throws(() => file('a', { root: '' }), { code: 'E_INVALID_OPTION' });
    assert.throws(() => download('/a', { filename: 'b' }), { code: 'E_UNKNOWN_OPTION' });
  });

  it('refuses ".." in a path without a root', async () => {
    assert.equal(await outcome(file(`${root}/.well-known/../a`)), 403);
    assert.equal(await outcome(file(`${root}/..c`)), '..c');
  });

  it('takes file URLs, and a root that is a link', async () => {
    const link = join(await ownFolder(), 'current');
    symlinkSync(root, link);
    assert.equal(await outcome(file(pathToFileURL(join(root, 'a')))), 'a');
    assert.equal(await outcome(file('a', { root: pathToFileURL(link) })), 'a');
  });

  it('hides dotfiles below a root, apart from .well-known, unless asked', async () => {
    assert.equal(await outcome(file('.hidden', { root })), 404);
    assert.equal(await outcome(file('.hidden', { root, dotfiles: true })), '.hidden');
    assert.equal(await outcome(file('.well-known/b', { root })), '.well-known/b');
    assert.equal(await outcome(file('../a', { root: join(root, '.well-known'), dotfiles: true })), 404);
  });

  it('can be returned for any number of requests', async () => {
    const response = file('a', { root });
    assert.deepEqual([await outcome(response), await outcome(response)], ['a', 'a']);
  });
});
