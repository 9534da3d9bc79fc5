import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Entry, readApi, usagesOf } from '../scripts/reference/api.js';
import { anchorOf, renderPages, TAGS } from '../scripts/reference/pages.js';
import { checkExamples } from './support/jsdoc-examples.js';
import { ROOT } from './support/project.js';

const read = (path: string) => (existsSync(join(ROOT, path)) ? readFileSync(join(ROOT, path), 'utf8') : '');

describe('the API reference', function () {
  this.timeout(120_000);
  let entries: Entry[];
  let pages: Record<string, string>;
  const items = () => entries.flatMap(({ exports, supporting }) => [...exports, ...supporting]);

  before(() => {
    entries = readApi();
    pages = renderPages(entries);
  });

  it('is up to date', () => {
    const onDisk = readdirSync(join(ROOT, 'docs/reference')).map((name) => `docs/reference/${name}`);
    const stale = [...new Set([...Object.keys(pages), ...onDisk])].filter((path) => read(path) !== pages[path]);
    assert.ok(stale.length === 0, `Run \`npm run docs\`, and commit the result. Out of date: ${stale.join(', ')}`);
  });

  it('covers every entry of the package, and everything that it exports at run time', async () => {
    const paths = Object.keys(JSON.parse(read('package.json')).exports).filter((path) => path !== './package.json');
    assert.deepEqual(
      entries.map(({ name }) => name),
      paths.map((path) => path.replace('.', 'bothways')),
    );
    for (const { name, exports } of entries) {
      const values = exports.filter(({ kind }) => kind !== 'type').map((item) => item.name);
      assert.deepEqual(values.sort(), Object.keys(await import(name)).sort(), name);
    }
  });

  it('has hover text for every export, member and option', () => {
    const bare = items().flatMap((item) =>
      [item, ...item.members].flatMap(({ name, usages }) =>
        usages.filter(({ text, tags }) => !text && !tags.deprecated).map(({ source }) => `  ${source} ${name}`),
      ),
    );
    assert.ok(bare.length === 0, `Add a JSDoc comment, or mark as @internal:\n${[...new Set(bare)].join('\n')}`);
  });

  it('has no hover text that a stray @ cuts short', () => {
    const stray = items()
      .flatMap(usagesOf)
      .flatMap(({ tags, source }) => Object.keys(tags).map((tag) => ({ tag, source })))
      .filter(({ tag }) => tag !== 'example' && !(tag in TAGS));
    const list = stray.map(({ tag, source }) => `  ${source} @${tag}`).join('\n');
    assert.ok(stray.length === 0, `An editor reads these as tags. Put them in backticks:\n${list}`);
  });

  it("shows none of the library's internals", () => {
    const internals = /\b(Exchange|RouteRecord|ScopeNode|Declaration|Lifecycle|RouteContext|NoInfer)\b|@internal/;
    for (const [path, markdown] of Object.entries(pages)) assert.equal(internals.exec(markdown)?.[0], undefined, path);
  });

  it('links only to pages and headings that exist', () => {
    const anchorsOf = (path: string) =>
      [...(pages[path] ?? read(path)).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => anchorOf(heading!));
    const broken = Object.entries(pages).flatMap(([path, markdown]) =>
      [...markdown.replace(/^ *```.*?```/gms, '').matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
        .filter(([, file, anchor]) => {
          const anchors = anchorsOf(file ? join(dirname(path), file) : path);
          return anchor ? anchors.filter((one) => one === anchor).length !== 1 : anchors.length === 0;
        })
        .map(([link]) => `${path}: ${link}`),
    );
    assert.deepEqual(broken, []);
  });

  it('has examples that parse, and that call the API as its types allow', () => {
    const examples = entries.flatMap((entry) =>
      [...entry.exports, ...entry.supporting]
        .flatMap(usagesOf)
        .flatMap(({ tags, source }) => (tags.example ?? []).map((code) => ({ code, source, entry: entry.name }))),
    );
    assert.ok(examples.length > 100);
    const wrong = { code: "router.get('/', { nmae: 'home' }, () => ok());", source: 'control', entry: 'bothways' };
    const problems = checkExamples([wrong, ...examples], entries);
    assert.match(problems.shift() ?? '', /^control: /);
    assert.ok(problems.length === 0, `Correct these @example blocks:\n${problems.join('\n')}`);
  });
});
