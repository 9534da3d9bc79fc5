import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { ROOT } from './support/project.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const matches = (glob: string, regex: RegExp) =>
  globSync(glob, { cwd: ROOT }).flatMap((file) => [...read(file).matchAll(regex)].map(([, code]) => ({ code, file })));

const SOURCE = '{src,adapters}/**/*.{ts,cts}';
// A code that ends in an underscore is a prefix which the source tests for.
const raised = [
  ...matches(SOURCE, /'((?:E|BOTHWAYS)_[A-Z_]*[A-Z])'/g),
  ...matches('src/cli/check/*.ts', /\bcode: '([a-z-]+)'/g),
  { code: 'E_HTTP_<status>', file: 'src/http/http-error.ts' },
];
const raisedCodes = new Set(raised.map(({ code }) => code));

const rows = read('docs/errors.md')
  .split(/^## /m)
  .slice(1)
  .flatMap((section) => [...section.matchAll(/^\| `([^`]+)`[^|]*\|(.*)\|(.*)\|$/gm)])
  .map(([, code, cause, remedy]) => ({ code, cause, remedy }));

describe('the page of errors and warnings', () => {
  it('has a row for every code in the source', () => {
    const missing = raised.filter(({ code }) => !rows.some((row) => row.code === code));
    const list = missing.map(({ code, file }) => `  ${code} in ${file}`).join('\n');
    assert.ok(missing.length === 0, `Add a row with the cause and the remedy to docs/errors.md for:\n${list}`);
  });

  it('has no row for a code that is gone', () => {
    const gone = rows.map(({ code }) => code).filter((code) => !raisedCodes.has(code));
    assert.ok(gone.length === 0, `Nothing raises ${gone.join(', ')}. Remove each from docs/errors.md.`);
  });

  it('gives each code one row, with a cause and a remedy', () => {
    const isFirst = (row, index) => rows.findIndex(({ code }) => code === row.code) === index;
    const faulty = rows.filter((row, index) => !isFirst(row, index) || !row.cause?.trim() || !row.remedy?.trim());
    assert.deepEqual(faulty, []);
  });
});

describe('the manual and the hover text', () => {
  it('name only error codes that exist', () => {
    const quoted = /`(E_[A-Z_]*[A-Z])`/g;
    const named = [...matches('{README.md,docs/**/*.md}', quoted), ...matches(SOURCE, quoted)];
    assert.deepEqual(
      named.filter(({ code }) => !raisedCodes.has(code)),
      [],
    );
  });
});
