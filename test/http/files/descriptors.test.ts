import assert from 'node:assert/strict';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { streamOf } from '../../../src/http/files/open-file.js';

const openThisFile = () => openSync(new URL(import.meta.url), 'r');

function isOpen(fd: number): boolean {
  try {
    return fstatSync(fd).isFile();
  } catch {
    return false;
  }
}

describe('the descriptor of a file that is sent', () => {
  it('is closed when its stream is dropped unread, and never closed twice', async () => {
    setFlagsFromString('--expose-gc');
    const collectGarbage = runInNewContext('gc');
    streamOf(openThisFile(), 0, 1).destroy();
    const reused = openThisFile();
    const dropped = openThisFile();
    streamOf(dropped, 0, 1);

    for (let round = 0; round < 20 && isOpen(dropped); round++) {
      await setImmediate();
      collectGarbage();
    }
    assert.equal(isOpen(dropped), false);
    assert.equal(isOpen(reused), true);
    closeSync(reused);
  });
});
