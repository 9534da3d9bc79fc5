import { jsonByteLength } from '../common/json.js';
import { applyEdits, checkSize, MAX_BYTES, type SessionContents, type SessionEdit, sizeOf } from './contents.js';

/** Room for the JSON around the first value and the first flash value. */
const OVERHEAD = 32;

/** Enforces the size limit with a running upper bound, so that a change costs its own size and not the session's. */
export class SizeBudget {
  #bound: number | undefined;

  /** Throws if the session would be too large after `edit`, which puts `entry` under `key`. */
  spend(contents: SessionContents, key: string, entry: unknown, edit: SessionEdit): void {
    const replaced = contents.flash.get(key) ?? contents.values.get(key);
    const growth = sizeOfEntry(key, entry) - sizeOfEntry(key, replaced);
    const bound = (this.#bound ??= sizeOf(contents) + OVERHEAD) + growth;
    this.#bound = bound <= MAX_BYTES ? bound : checkSize(applyEdits(contents, [edit]), key) + OVERHEAD;
  }

  /** Call this after a change that `spend` has not seen and that may have added to the size. */
  reset(): void {
    this.#bound = undefined;
  }
}

function sizeOfEntry(key: string, entry: unknown): number {
  return entry === undefined ? 0 : jsonByteLength([key, entry]) - 1;
}
