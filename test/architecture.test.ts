import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import { ROOT } from './support/project.js';

const files = ['src', 'adapters'].flatMap((top) =>
  readdirSync(join(ROOT, top), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(ts|cjs)$/.test(name))
    .map((name) => join(top, name.replaceAll('\\', '/'))),
);

/** What each file imports, types and dynamic imports included: a file of ours by its path, a package by its name. */
const graph = new Map(
  files.map((file) => {
    const code = readFileSync(join(ROOT, file), 'utf8').replace(/\/\*\*.*?\*\//gs, '');
    const names = [...code.matchAll(/(?:^(?:import|export|\}) [^'\n]*from |^import |\bimport\()'([^']+)'/gm)].map(
      ([, name]) => name!,
    );
    return [
      file,
      names.map((name) => (name.startsWith('.') ? join(dirname(file), name).replace(/\.js$/, '.ts') : name)),
    ];
  }),
);

/** The imports that lead from a file of one kind to one of the other. */
const imports = (from: RegExp, to: RegExp) =>
  [...graph].flatMap(([file, targets]) =>
    from.test(file) ? targets.filter((target) => to.test(target)).map((target) => `${file} → ${target}`) : [],
  );

describe('the source', () => {
  it('is read whole by these checks', () => {
    assert.ok(imports(/^adapters\/koa\/router/, /^src\/routing\/router/).length > 0);
    assert.deepEqual(
      imports(/./, /^(src|adapters)\//).filter((edge) => !graph.has(edge.split(' → ')[1]!)),
      [],
    );
  });

  it('imports no host and no adapter in src/', () => {
    assert.deepEqual(imports(/^src\//, /^(adapters\/|(koa|express|supertest)$)/), []);
  });

  it('imports one way: adapters, dialects and tools, then routing, then the rest', () => {
    const tools = 'dialects|cli|command-line|openapi';
    assert.deepEqual(imports(new RegExp(`^src/(?!(${tools})/)`), new RegExp(`^src/(${tools})/`)), []);
    assert.deepEqual(imports(new RegExp(`^src/(?!(${tools}|routing)/|index)`), /^src\/routing\//), []);
  });

  it('keeps patterns, matching and URIs free of HTTP', () => {
    assert.deepEqual(
      imports(/^src\/(common|pattern|matching|uri)\//, /^(src\/(?!common|pattern|matching|uri)|node:http)/),
      [],
    );
  });

  it('has no import cycle', () => {
    const cleared = new Set<string>();
    const visit = (file: string, way: string[]) => {
      assert.ok(!way.includes(file), [...way.slice(way.indexOf(file)), file].join(' → '));
      if (cleared.has(file)) return;
      for (const target of graph.get(file) ?? []) visit(target, [...way, file]);
      cleared.add(file);
    };
    for (const file of files) visit(file, []);
  });
});
