import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './support/project.js';

// The `ts` blocks of a page, and its `<!-- setup` comments, form one module that is type-checked and run. In it, a
// line `expression; // → value` is an assertion. A `ts no-run` block is a module of its own, and only type-checked. A
// block with `file=name` is written to that file first. The JavaScript and the shell commands of the README and the
// tutorial are run by package/walkthroughs.test.ts.

const run = promisify(execFile);
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const BLOCK = /^<!-- setup\n(?<setup>.*?)-->$|^```(?<language>\w*) ?(?<flag>[^\n]*)\n(?<code>.*?)^```$/gms;

function filesOf(markdown: string) {
  const files: Record<string, string> = {};
  for (const [index, { groups }] of [...markdown.matchAll(BLOCK)].entries()) {
    const { setup, language, flag, code } = groups!;
    if (flag?.startsWith('file=')) files[flag.slice(5)] = code!;
    else if (language === 'ts' && flag === 'no-run') files[`block-${index}.ts`] = `${code}\nexport {};\n`;
    else if (setup !== undefined || language === 'ts') files['page.ts'] = (files['page.ts'] ?? '') + (setup ?? code);
  }
  if (files['page.ts'] !== undefined) {
    const checked = files['page.ts'].replace(
      /^( *)(?!const |let |return )(\S.*); \/\/ → (.*)$/gm,
      '$1expectSame($2, $3);',
    );
    const prelude =
      "import { deepStrictEqual } from 'node:assert';\n" +
      'const expectSame: (a: unknown, b: unknown) => void = deepStrictEqual;\n';
    files['page.ts'] = prelude + checked;
  }
  return files;
}

const anchorsOf = (markdown: string) =>
  [...markdown.matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title!
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

describe('the manual', function () {
  this.timeout(120_000);

  it('has a link in the README to every page', () => {
    const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
    const table = readme.slice(readme.indexOf('## Manual'));
    assert.deepEqual(
      pages.filter((page) => page !== 'README.md' && !table.includes(`](${page})`)),
      [],
    );
  });

  for (const page of pages) {
    const markdown = readFileSync(join(ROOT, page), 'utf8');
    const files = filesOf(markdown);

    it(`${page} links only to files and headings that exist`, () => {
      const links = [
        ...markdown
          .replace(BLOCK, '')
          .replace(/`[^`\n]*`/g, '')
          .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
      ];
      const broken = links.filter(([, file, anchor]) => {
        const target = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
        return !existsSync(target) || (anchor && !anchorsOf(readFileSync(target, 'utf8')).includes(anchor));
      });
      assert.deepEqual(
        broken.map(([link]) => link),
        [],
      );
    });

    if (!Object.keys(files).some((name) => name.endsWith('.ts'))) continue;

    it(`${page} has code that type-checks, runs, and gives the results that it shows`, async () => {
      const cwd = mkdtempSync(join(tmpdir(), 'bothways-docs-'));
      const config = {
        extends: join(ROOT, 'tsconfig.json'),
        compilerOptions: { rootDir: '/', typeRoots: [join(ROOT, 'node_modules/@types')] },
        include: ['.', join(ROOT, 'src'), join(ROOT, 'adapters')],
      };
      try {
        symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
        const project = {
          'package.json': '{ "type": "module" }',
          'tsconfig.json': JSON.stringify(config),
          'check.json': JSON.stringify({ ...config, include: ['.'] }),
        };
        for (const [name, content] of Object.entries({ ...project, ...files })) {
          mkdirSync(dirname(join(cwd, name)), { recursive: true });
          writeFileSync(join(cwd, name), content);
        }
        const explain = (error) => assert.fail(`${error.stdout}${error.stderr}` || error.message);
        await Promise.all([
          run(join(ROOT, 'node_modules/.bin/tsc'), ['-p', 'check.json'], { cwd }).catch(explain),
          files['page.ts'] &&
            run(process.execPath, ['--import=tsx', 'page.ts'], { cwd, timeout: 60_000 }).catch(explain),
        ]);
      } finally {
        rmSync(cwd, { recursive: true, force: true });
      }
    });
  }
});
