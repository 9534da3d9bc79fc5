import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

function findChromium(): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = ['chromium', 'chromium-browser'].flatMap((name) => folders.map((folder) => join(folder, name)));
  return process.env.BOTHWAYS_CHROMIUM || onPath.find((path) => existsSync(path));
}

/** Runs one browser for the tests of the current `describe`, or skips them if there is none. Gives its getter. */
export function useChromium(...args: string[]): () => Browser {
  let browser: Browser | undefined;

  before(async function () {
    const executablePath = findChromium();
    if (executablePath === undefined) {
      const problem = 'Chromium is not on PATH. Install it, or set BOTHWAYS_CHROMIUM to its path.';
      if (process.env.BOTHWAYS_REQUIRE_SERVICES === '1') throw new Error(problem);
      process.once('exit', () => console.warn(`Skipped: ${problem}`));
      this.skip();
    }
    // Playwright itself turns off background networking, updates and sync.
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic', ...args] });
  });

  after(() => browser?.close());

  return () => browser!;
}
