import { mkdtempSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stopSubprocesses } from './processes.js';

const EVERYTHING = { recursive: true, force: true, maxRetries: 3 };

/** Lends a new folder. Afterwards, the subprocesses that might write to it are stopped, and it is removed. */
export async function inTempFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), 'bothways-bench-'));
  const removeNow = () => rmSync(folder, EVERYTHING);
  process.once('exit', removeNow);
  try {
    return await work(folder);
  } finally {
    await stopSubprocesses();
    await rm(folder, EVERYTHING);
    process.off('exit', removeNow);
  }
}
