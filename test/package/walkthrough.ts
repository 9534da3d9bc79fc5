import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, USER_ENV } from './tarball.js';

// Follows a page as a reader would. The words after a code fence say what the reader does with the block:
//
//   js save=FILE      saves it               sh               runs it
//   js append=FILE    adds it to the end     console          runs each `$` line, and compares the output
//   diff edit=FILE    applies it             console server   keeps it running, and restarts it after a change
//
// A block marked `express` or `koa` is for that host only. In output, `…` stands for any text within a line, and for
// any number of lines if it is alone on its line. `ts` blocks are left to test/docs.test.ts.

const BLOCK = /^```(?<info>.*)\n(?<code>[^]*?)^```$/gm;
const SEPARATOR = '--- end of command ---';

function applyDiff(text: string, diff: string): string {
  return diff.split(/^@@\n/m).reduce((current, hunk) => {
    const before = hunk.replace(/^\+.*\n/gm, '').replace(/^[ -]/gm, '');
    const after = hunk.replace(/^-.*\n/gm, '').replace(/^[ +]/gm, '');
    assert.equal(current.split(before).length, 2, `The file must have these lines once:\n${before}`);
    return current.replace(before, () => after);
  }, text);
}

function commandsOf(transcript: string) {
  return transcript
    .split(/^\$ /m)
    .slice(1)
    .map((entry) => {
      const [command, ...output] = entry.split('\n');
      return { command: command!, shown: output.join('\n').trim() };
    });
}

function assertOutput(command: string, actual: string, shown: string): void {
  const pattern = `${shown}\n`
    .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    .replace(/^…\n/gm, '(?:.*\n)*')
    .replaceAll('…', '.+');
  const printed = actual.trim();
  if (!new RegExp(`^${pattern}$`).test(`${printed}\n`))
    assert.fail(`$ ${command}\n${printed}\n\nThe page shows:\n${shown}`);
}

/** Runs the commands in one shell, so that they share variables. A warning counts as output, as a reader sees it. */
async function runTranscript(folder: string, transcript: string): Promise<void> {
  const commands = commandsOf(transcript);
  const script = commands.map(({ command }) => command).join(`\necho '${SEPARATOR}'\n`);
  const printed = await run(folder, 'bash', '-ec', `exec 2>&1\n${script}`);
  // Newer versions of npm warn about settings in the machine's own .npmrc, which a reader does not share.
  const outputs = printed.replace(/^npm warn Unknown (?:user|global) config .*\n/gm, '').split(SEPARATOR);
  for (const [index, { command, shown }] of commands.entries()) assertOutput(command, outputs[index]!, shown);
}

/** Starts a server and waits for its first output. Returns a function that stops it. */
async function startServer(folder: string, transcript: string) {
  const { command, shown } = commandsOf(transcript)[0]!;
  const child = spawn('bash', ['-c', `exec ${command} 2>&1`], { cwd: folder, env: USER_ENV });
  const closed = once(child, 'close');
  const stop = () => (child.kill(), closed);
  try {
    const [output] = await Promise.race([once(child.stdout, 'data'), closed]);
    assertOutput(command, String(output), shown);
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}

/** Follows `markdown` from top to bottom in `folder`, and returns the number of commands whose output it compared. */
export async function follow(markdown: string, host: 'express' | 'koa', folder: string): Promise<number> {
  let server: string | undefined;
  let stopServer: (() => Promise<unknown>) | undefined;
  let compared = 0;
  try {
    for (const { groups } of markdown.matchAll(BLOCK)) {
      const code = groups!.code!;
      const [language, ...flags] = groups!.info!.split(' ');
      if (language === 'ts' || flags.includes(host === 'koa' ? 'express' : 'koa')) continue;

      if (language === 'sh') await run(folder, 'bash', '-ec', code);
      else if (flags.includes('server')) server = code;
      else if (language === 'console') {
        if (server) stopServer ??= await startServer(folder, server);
        await runTranscript(folder, code);
        compared += commandsOf(code).length;
      } else {
        const [action, name = ''] = flags.at(-1)?.split('=') ?? [];
        const file = join(folder, name);
        if (action === 'save') writeFileSync(file, code);
        else if (action === 'append') appendFileSync(file, `\n${code}`);
        else if (action === 'edit') writeFileSync(file, applyDiff(readFileSync(file, 'utf8'), code));
        else assert.fail(`This block does not say what to do with it:\n${code}`);
        await stopServer?.();
        stopServer = undefined;
      }
    }
  } finally {
    await stopServer?.();
  }
  return compared;
}
