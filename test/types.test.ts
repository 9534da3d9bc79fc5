import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from './support/project.js';

// Compiles test/types with each supported compiler. `@ts-expect-error Says: text` also demands that text of the error.

const COMPILERS = { '5.9': 'test/tools/node_modules/typescript', '7': 'node_modules/typescript' };
const FOLDER = join(ROOT, 'test/types');
const DIRECTIVE = /@ts-expect-error Says: (.*)/;
const sources = readdirSync(FOLDER).map((name) => ({ name, text: readFileSync(join(FOLDER, name), 'utf8') }));

/** The text that the error at each `file:line` must contain. */
const expected = new Map(
  sources.flatMap(({ name, text }) =>
    text.split('\n').flatMap((line, index) => {
      const says = DIRECTIVE.exec(line)?.[1];
      return says === undefined ? [] : [[`${name}:${index + 2}`, says] as const];
    }),
  ),
);

function compile(compiler: string, cwd: string, ...args: string[]): Promise<string> {
  return new Promise((resolve) => {
    const command = [join(ROOT, compiler, 'bin/tsc'), '--pretty', 'false', ...args];
    execFile(process.execPath, command, { cwd }, (_error, stdout, stderr) => resolve(stdout + stderr));
  });
}

/** Makes a project of the type tests, without the directives that expect a text, and the library's declarations. */
async function writeProject(cwd: string): Promise<void> {
  const emit = ['--project', 'tsconfig.build.json', '--noCheck', '--emitDeclarationOnly', '--declarationDir'];
  assert.equal(await compile(COMPILERS[7], ROOT, ...emit, join(cwd, 'library')), '');
  const { compilerOptions } = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8'));
  for (const [name, [source]] of Object.entries<string[]>(compilerOptions.paths))
    compilerOptions.paths[name] = [source!.replace(/^\.(.*)\.ts$/, './library$1.d.ts')];
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*.ts'] }));
  for (const { name, text } of sources) writeFileSync(join(cwd, name), text.replace(new RegExp(DIRECTIVE, 'g'), ''));
}

function errorsByPlace(output: string): Map<string, string> {
  const errors = new Map<string, string>();
  for (const error of output.split(/^(?=\S)/m).filter(Boolean)) {
    const place = /^(.*?)\((\d+),/.exec(error)?.slice(1).join(':') ?? 'the compiler';
    errors.set(place, (errors.get(place) ?? '') + error);
  }
  return errors;
}

describe('the types', function () {
  this.timeout(120_000);
  let cwd: string;
  before(() => writeProject((cwd = mkdtempSync(join(tmpdir(), 'bothways-types-')))));
  after(() => rmSync(cwd, { recursive: true, force: true }));

  for (const [version, compiler] of Object.entries(COMPILERS)) {
    describe(`on TypeScript ${version}`, () => {
      let errors: Map<string, string>;
      before(async () => {
        errors = errorsByPlace(await compile(compiler, cwd));
      });

      it('accept every correct program', () => {
        const unexpected = [...errors].filter(([place]) => !expected.has(place));
        assert.equal(unexpected.map(([, text]) => text).join(''), '');
      });

      it('refuse each mistake with an error that names it', () => {
        const missed = [...expected].filter(([place, says]) => !errors.get(place)?.includes(says));
        assert.equal(missed.map(([place, says]) => `${place} lacks "${says}":\n${errors.get(place)}\n`).join(''), '');
      });

      it('never blame a valid option for a wrong value', () => {
        const aboutCache = [...errors.values()].filter((text) => text.includes('CacheSetting'));
        assert.notEqual(aboutCache.length, 0);
        for (const text of aboutCache) assert.doesNotMatch(text, /does not exist in type|No overload/);
      });
    });
  }
});
