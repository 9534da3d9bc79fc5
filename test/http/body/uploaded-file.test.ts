import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Router, UploadedFile } from 'bothways';
import * as v from 'valibot';
import { z } from 'zod';
import { openUpload } from '../../../src/http/body/upload-folder.js';
import { afterTest } from '../../support/hosts.js';
import { ownFolder } from '../../support/services.js';
import { MULTIPART, multipart } from './wire.js';

/** Runs `use` inside a request that has uploaded one file. */
async function withUpload(use, parameters = 'filename="a.txt"') {
  const router = new Router();
  router.post('/', { uploads: true }, async (request) => [await use((await request.files()).f)]);
  const body = multipart([[`name=f; ${parameters}`, 'héllo', 'Content-Type: text/plain']]);
  const response = await router.dispatch({ method: 'POST', url: '/', headers: { 'content-type': MULTIPART }, body });
  assert.equal(response.status, 200);
  return response.body[0];
}

describe('UploadedFile', () => {
  it('passes and fails the file rules of schema libraries', () =>
    withUpload((file) => {
      assert.ok(file instanceof UploadedFile);
      assert.equal(z.file().max(6).mime('text/plain').parse(file), file);
      assert.equal(z.file().max(5).safeParse(file).success, false);
      assert.equal(v.is(v.pipe(v.file(), v.mimeType(['text/plain']), v.maxSize(6)), file), true);
      assert.equal(v.is(v.pipe(v.file(), v.mimeType(['image/png'])), file), false);
    }));

  it('can be sent on in a FormData', () =>
    withUpload(async (file) => {
      const form = new FormData();
      form.append('again', file);
      assert.match(await new Response(form).text(), /filename="a\.txt".*héllo/s);
    }));

  it('can be read in every way, before and after a move', () =>
    withUpload(async (file) => {
      const read = async () => [
        await file.text(),
        String(await file.bytes()),
        String(Buffer.from(await file.arrayBuffer())),
        await text(file.stream()),
        `h${await file.slice(1).text()}`,
      ];
      assert.deepEqual(await read(), Array(5).fill('héllo'));
      await file.moveTo(join(await ownFolder(), 'moved'));
      assert.deepEqual(await read(), Array(5).fill('héllo'));
    }));

  it('moves to another device, over a file that is there', function () {
    if (!existsSync('/dev/shm') || statSync('/dev/shm').dev === statSync(tmpdir()).dev) this.skip();
    return withUpload(async (file) => {
      const [source, folder] = [file.path, mkdtempSync('/dev/shm/bothways-')];
      afterTest(() => rmSync(folder, { recursive: true }));
      writeFileSync(join(folder, 'kept'), 'old');
      await file.moveTo(join(folder, 'kept'));
      assert.deepEqual([await file.text(), readdirSync(folder), existsSync(source)], ['héllo', ['kept'], false]);
    });
  });

  it('knows a size past 4 GB', async function () {
    if (process.platform !== 'linux') this.skip();
    const path = join(await ownFolder(), 'sparse');
    writeFileSync(path, '');
    truncateSync(path, 2 ** 32 + 1);
    assert.equal((await openUpload(path, 'a', undefined)).size, 2 ** 32 + 1);
  });

  it('stays where it is when a move fails', () =>
    withUpload(async (file) => {
      await assert.rejects(file.moveTo(await ownFolder()), { code: 'EISDIR' });
      await assert.rejects(file.moveTo(), { code: 'E_INVALID_PATH' });
      assert.equal(await file.text(), 'héllo');
    }));

  it('has a name that is safe as one segment of a path', async () => {
    const names = {
      'filename="../../etc/passwd"': 'passwd',
      'filename="C:\\Users\\me\\cv.pdf"': 'cv.pdf',
      'filename=".."': 'unnamed',
      'filename=""': 'unnamed',
      'filename=" .htaccess. "': 'htaccess',
      'filename="a\0b%0D%0A\u202e.txt"': 'ab.txt',
      'filename="%22a\\"b<c>.txt"': '_a_b_c_.txt',
      'filename="100%25.txt"': '100%25.txt',
      'filename="NUL.txt"': '_NUL.txt',
      "filename=x; filename*=utf-8''..%2F%E2%82%AC.txt": '€.txt',
      [`filename="${'é'.repeat(300)}.jpeg"`]: `${'é'.repeat(125)}.jpeg`,
    };
    for (const [parameters, name] of Object.entries(names)) {
      assert.equal(await withUpload((file) => file.name, parameters), name);
    }
  });
});
