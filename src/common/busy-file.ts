import { setTimeout } from 'node:timers/promises';

/** The pauses between attempts, in milliseconds. Together they are well below the age at which a file lock is stale. */
const PAUSES = [5, 10, 20, 40, 80, 160, 320];
const BUSY_CODES = process.platform === 'win32' ? ['EPERM', 'EBUSY', 'EACCES'] : ['EPERM', 'EBUSY'];

/**
 * Repeats a file operation for about half a second while it is refused as busy. Windows and SMB shares refuse to
 * rename, delete or open a file while a reader or a virus scanner has it open, or its deletion is pending.
 */
export async function retryWhileBusy<Result>(operation: () => Promise<Result>): Promise<Result> {
  for (const pause of PAUSES) {
    try {
      return await operation();
    } catch (error) {
      if (!BUSY_CODES.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      await setTimeout(pause);
    }
  }
  return operation();
}
