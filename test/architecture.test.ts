import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import { ROOT } from './support/project.js';

const files = ['src', 'adapters'].flatMap((top) =>
  readdirSync(join(ROOT, top), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(ts|cjs)$/.test(name))
    .map((name) => join(top, name.replaceAll('\\', '/'))),
);

const sourceOf = (file: string) => readFileSync(join(ROOT, file), 'utf8');

/** What each file imports, types and dynamic imports included: a file of ours by its path, a package by its name. */
const graph = new Map(
  files.map((file) => {
    const code = sourceOf(file).replace(/\/\*\*.*?\*\//gs, '');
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

const ownImports = imports(/./, /^(src|adapters)\//).map((edge) => edge.split(' → ') as [string, string]);
const isInFolder = (file: string) => file !== 'src/index.ts';
const folderOf = (file: string) => file.replace(/^src\//, '').split('/')[0]!;

/** The rows of the table of folders, from top to bottom. */
const documented = [...sourceOf('docs/architecture.md').matchAll(/^\| `(adapters|src\/[\w-]+)\/` \|.*\|(.*)\|$/gm)].map(
  ([, path, uses]) => ({ folder: folderOf(path!), uses: [...(uses!.match(/[\w-]+/g) ?? [])] }),
);

function assertAcyclic(edges: ReadonlyMap<string, readonly string[]>): void {
  const cleared = new Set<string>();
  const visit = (node: string, way: string[]) => {
    assert.ok(!way.includes(node), [...way.slice(way.indexOf(node)), node].join(' → '));
    if (cleared.has(node)) return;
    for (const target of edges.get(node) ?? []) visit(target, [...way, node]);
    cleared.add(node);
  };
  for (const node of edges.keys()) visit(node, []);
}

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

  it('has exactly the folders and imports that docs/architecture.md lists', () => {
    const actual = Object.fromEntries(files.filter(isInFolder).map((file) => [folderOf(file), new Set<string>()]));
    for (const [file, target] of ownImports) {
      if (isInFolder(file) && folderOf(file) !== folderOf(target)) actual[folderOf(file)]!.add(folderOf(target));
    }
    assert.deepEqual(actual, Object.fromEntries(documented.map(({ folder, uses }) => [folder, new Set(uses)])));
  });

  it('imports only down that table', () => {
    for (const [index, { folder, uses }] of documented.entries()) {
      const below = documented.slice(index + 1).map((row) => row.folder);
      assert.deepEqual(
        uses.filter((used) => !below.includes(used)),
        [],
        `${folder} imports upwards`,
      );
    }
  });

  it('has no cycle among subfolders that lie side by side', () => {
    const siblings = new Map<string, string[]>();
    for (const [file, target] of ownImports) {
      const [from, to] = [dirname(file).split('/'), dirname(target).split('/')];
      const depth = from.findIndex((name, index) => name !== to[index]) + 1;
      if (depth === 0 || depth > to.length) continue;
      const folder = from.slice(0, depth).join('/');
      siblings.set(folder, [...(siblings.get(folder) ?? []), to.slice(0, depth).join('/')]);
    }
    assert.ok(siblings.get('src/routing/dispatch')?.includes('src/routing/table'));
    assertAcyclic(siblings);
  });

  it('imports features in one file of dispatch/ only', () => {
    const edges = imports(/^src\/routing\/dispatch\//, /^src\/(auth|cache|controllers|forms|session|stores)\//);
    assert.deepEqual([...new Set(edges.map((edge) => edge.split(' → ')[0]))], ['src/routing/dispatch/steps.ts']);
  });

  it('gives each exported name one meaning, apart from the Router of each host', () => {
    const names = files.flatMap((file) => {
      const declared = sourceOf(file).matchAll(
        /^export (?:abstract |async )?(?:class|interface|type|function\*?|const) (\w+)/gm,
      );
      return [...new Set([...declared].map(([, name]) => name))];
    });
    assert.deepEqual([...new Set(names.filter((name, index) => names.indexOf(name) !== index))], ['Router']);
  });

  it('uses instanceof on none of the classes that another copy of the library may have made', () => {
    const ours = /instanceof (BothwaysError|PatternError|HttpError|HttpRequest|HttpResponse|Html|Session)\b/;
    assert.deepEqual(
      files.filter((file) => ours.test(sourceOf(file))),
      [],
    );
  });

  it('keeps patterns, matching and URIs free of HTTP', () => {
    assert.deepEqual(
      imports(/^src\/(common|pattern|matching|uri)\//, /^(src\/(?!common|pattern|matching|uri)|node:http)/),
      [],
    );
  });

  it('has no import cycle', () => assertAcyclic(graph));
});
