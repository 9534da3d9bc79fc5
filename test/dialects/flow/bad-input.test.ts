import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { DynamicRoutePart, flow } from 'bothways/flow';
import { appOf, load, refuses, tableOf } from './support.js';

class RegexPart extends DynamicRoutePart {}

const route = (...lines: string[]) => `- uriPattern: ok\n-\n${lines.map((line) => `  ${line}\n`).join('')}`;
const pattern = (text: string) => route('name: x', `uriPattern: '${text}'`);
const part = (line: string) => route("uriPattern: '{x}'", 'routeParts:', '  x:', `    ${line}`);
const including = (key: string, more = '') =>
  route("uriPattern: '<S>'", 'subRoutes:', '  S:', `    package: ${key}`, more);
const settings = (...lines: string[]) =>
  `Neos:\n  Flow:\n    mvc:\n      routes:\n${lines.map((line) => `        ${line}\n`).join('')}`;

describe('a faulty Flow configuration', () => {
  const faults: [what: string, content: string, code: string, line: number, remedy: RegExp][] = [
    ['an unquoted @', route('uriPattern: a', 'defaults:', '  @action: b'), 'E_YAML_SYNTAX', 5, /in quotes/],
    ['a tab', '- uriPattern: a\n-\n\turiPattern: b\n', 'E_YAML_SYNTAX', 3, /with spaces/],
    ['a repeated key', route('uriPattern: a', 'uriPattern: b'), 'E_YAML_SYNTAX', 4, /Remove one/],
    ['an unknown alias', route('uriPattern: *a'), 'E_YAML_SYNTAX', 3, /Define &a/],
    ['an alias in its own anchor', route('defaults: &a { b: *a }'), 'E_YAML_SYNTAX', 3, /not around it/],
    ['an unquoted {id}', route('uriPattern: {id}'), 'E_INVALID_OPTION', 3, /in quotes/],
    ['a map for the list', 'uriPattern: a\n', 'E_INVALID_OPTION', 1, /Start each route with "-"/],
    ['an empty item', '- uriPattern: a\n-\n', 'E_INVALID_OPTION', 2, /keys of a route/],
    ['a tag of YAML 1.1', '%YAML 1.1\n--- !!omap\n- a\n', 'E_INVALID_OPTION', 3, /keys of a route/],
    ['no pattern', route('name: x'), 'E_INVALID_OPTION', 3, /no "uriPattern"/],
    ['an unknown key', route('uriPattern: a', 'default: {}'), 'E_UNKNOWN_OPTION', 4, /Did you mean "defaults"/],
    ['a default among the keys', route('uriPattern: a', "'@action': b"), 'E_UNKNOWN_OPTION', 4, /below "defaults"/],
    ['an unknown key of a part', part('handlr: X'), 'E_UNKNOWN_OPTION', 6, /Did you mean "handler"/],
    ['a word for a switch', route('uriPattern: a', 'toLowerCase: no'), 'E_INVALID_OPTION', 4, /true or false/],
    ['an unknown verb', route('uriPattern: a', 'httpMethods: [GTE]'), 'E_UNKNOWN_HTTP_METHOD', 4, /"GET"/],
    ['a bad tag', route('uriPattern: a', 'cache:', "  tags: ['a b']"), 'E_INVALID_OPTION', 5, /letters, digits/],
    ['an unknown handler', part("handler: 'My\\RegxPart'"), 'E_FLOW_UNKNOWN_HANDLER', 6, /Did you mean "RegexPart"/],
    ['an unknown object type', part('objectType: Product'), 'E_FLOW_UNKNOWN_OBJECT_TYPE', 6, /objectTypes: \{ Product/],
    ['an object pattern without a type', part("uriPattern: '{name}'"), 'E_INVALID_OPTION', 6, /"objectType"/],
    ['an unknown package', including('My.Dem'), 'E_FLOW_UNKNOWN_PACKAGE', 6, /Did you mean "My.Demo"/],
    ['an unknown suffix', including('My.Demo', '    suffix: Fo'), 'E_FILE_UNREADABLE', 6, /"Routes.Foo.yaml"/],
    ['a suffix with a slash', including('My.Demo', '    suffix: ../x'), 'E_INVALID_OPTION', 7, /file name/],
    ['subroutes without a place', including('My.Demo').replace('<S>', 'a'), 'E_PATTERN_SYNTAX', 3, /Add <S>/],
    ['a placeholder that stays', pattern('a/<S>'), 'E_PATTERN_SYNTAX', 4, /Add "S" to "subRoutes"/],
    ['adjacent parts', pattern('{a}{b}'), 'E_PATTERN_SYNTAX', 4, /\{a\}-\{b\}/],
    ['adjacent parts across a bracket', pattern('{a}({b})'), 'E_PATTERN_SYNTAX', 4, /adjacent/],
    ['an optional part without a default', pattern('a(/{b})'), 'E_PATTERN_SYNTAX', 4, /Add 'b' to .*"defaults"/],
    ['a leading slash', pattern('/a'), 'E_PATTERN_SYNTAX', 4, /Write 'a'/],
    ['a trailing slash', pattern('a/'), 'E_PATTERN_SYNTAX', 4, /Write 'a'/],
    ['adjacent sections', pattern('a(b)(c)'), 'E_PATTERN_SYNTAX', 4, /Join them/],
    ['nested sections', pattern('a(b(c))'), 'E_PATTERN_SYNTAX', 4, /cannot nest/],
    ['an unclosed section', pattern('a(b'), 'E_PATTERN_SYNTAX', 4, /never closed/],
    ['a stray bracket', pattern('a)'), 'E_PATTERN_SYNTAX', 4, /closes nothing/],
    ['a constraint', pattern('{id:int}'), 'E_PATTERN_SYNTAX', 4, /needs a handler/],
    ['a part that names the prototype', pattern('{__proto__.x}'), 'E_PATTERN_SYNTAX', 4, /not a name/],
    ['a pattern with and without methods', route('uriPattern: ok', 'httpMethods: [GET]'), 'E_DUPLICATE_ROUTE', 3, /:1/],
  ];
  for (const [what, content, code, line, remedy] of faults) {
    it(`is refused for ${what}, with the file, the line and a remedy`, async () => {
      const files = { 'Routes.yaml': content, 'My.Demo:Routes.yaml': '- uriPattern: a', 'My.Demo:Routes.Foo.yaml': '' };
      await refuses(load(files, { partHandlers: [RegexPart] }), code, new RegExp(`Routes\\.yaml:${line}\\b`), remedy);
    });
  }

  const badSettings: [what: string, lines: string[], code: string, remedy: RegExp][] = [
    ['an unknown package', ['Other: true'], 'E_FLOW_UNKNOWN_PACKAGE', /packages: \{ 'Other'/],
    ['an unknown key', ['A: { positon: end }'], 'E_UNKNOWN_OPTION', /"position"/],
    ['a malformed position', ['A: { position: first }'], 'E_FLOW_POSITION', /Write a number, or start/],
    ['a position by an unknown key', ['A: { position: after Nowhere }'], 'E_FLOW_POSITION', /Include that package/],
    ['positions in a cycle', ['A: { position: after B }', 'B: { position: after A }'], 'E_FLOW_POSITION', /cycle/],
  ];
  for (const [what, lines, code, remedy] of badSettings) {
    it(`is refused for ${what} in its settings`, async () => {
      const files = { 'Settings.yaml': settings(...lines), 'A:Routes.yaml': '', 'B:Routes.yaml': '' };
      await refuses(load(files), code, /Settings\.yaml:5\b/, remedy);
    });
  }

  it('is refused for an include cycle, which the error spells out', async () => {
    const files = { 'Routes.yaml': including('A'), 'A:Routes.yaml': including('B'), 'B:Routes.yaml': including('A') };
    const cycle = /A\/Routes.yaml → B\/Routes.yaml → A\/Routes.yaml/;
    await refuses(load(files), 'E_FLOW_INCLUDE_CYCLE', cycle, /B.Configuration.Routes\.yaml:6/);
  });

  it('names both files if a merged pattern is wrong', async () => {
    const files = { 'Routes.yaml': including('A').replace('<S>', '{a}<S>'), 'A:Routes.yaml': "- uriPattern: '{b}'" };
    await refuses(load(files), 'E_PATTERN_SYNTAX', /A.Configuration.Routes\.yaml:1, within .*Routes\.yaml:3/);
  });

  for (const [kind, level] of Object.entries({
    lists: (alias) => `[${Array(9).fill(alias).join()}]`,
    merges: (alias) => `{ <<: [${Array(9).fill(alias).join()}] }`,
  })) {
    it(`is refused for an alias bomb of ${kind}`, async () => {
      const levels = Array.from({ length: 12 }, (_, n) => `  a${n + 1}: &a${n + 1} ${level(`*a${n}`)}`);
      const bomb = route('uriPattern: a', 'defaults:', '  a0: &a0 { x: 1 }', ...levels);
      await refuses(load({ 'Routes.yaml': bomb }), 'E_FLOW_LIMIT', /over 1000000 values/, /Routes\.yaml:\d+/);
    });
  }

  it('is refused for a product of subroutes past the limit', async () => {
    const keys = 'ABCDEFGH'.split('');
    const subRoutes = Object.fromEntries(keys.map((key) => [key, { package: 'A' }]));
    const files = {
      'Routes.yaml': JSON.stringify([{ uriPattern: keys.map((key) => `<${key}>`).join('/'), subRoutes }]),
      'A:Routes.yaml': Array.from({ length: 10 }, (_, n) => `- uriPattern: a${n}\n`).join(''),
    };
    await refuses(load(files), 'E_FLOW_LIMIT', /100000000 routes, and the limit is 20000/);
  });

  it('is refused for a pattern that doubles at each level', async () => {
    const level = (n) => `- { uriPattern: '<S><S>', subRoutes: { S: { package: A, suffix: L${n} } } }`;
    const files = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`A:Routes.L${n}.yaml`, level(n + 1)]));
    const all = { ...files, 'Routes.yaml': level(0), 'A:Routes.L40.yaml': '- uriPattern: a' };
    await refuses(load(all), 'E_FLOW_LIMIT', /over 4000 characters/);
  });

  it('is refused for values that nest without end', async () => {
    const defaults = {};
    Object.assign(defaults, { defaults });
    await refuses(tableOf([{ uriPattern: 'a', defaults }]), 'E_FLOW_LIMIT', /nests over 32/);
    const deep = route('uriPattern: a', `defaults: ${'{ a: '.repeat(40)}1${' }'.repeat(40)}`);
    await refuses(load({ 'Routes.yaml': deep }), 'E_FLOW_LIMIT', /nest over 32 deep/, /Routes\.yaml:4/);
    await assert.rejects(load({ 'Routes.yaml': '['.repeat(20_000) }), { name: 'BothwaysError' });
  });

  it('is named by its call and its index if it is a list', async () => {
    const loading = flow(new Router(), { routes: [{ uriPattern: 'a' }, { uriPattern: '/b' }] });
    await refuses(loading, 'E_PATTERN_SYNTAX', /bad-input\.test\.ts:\d+ \(routes\[1\]\)/);
  });

  it('adds no route to the router', async () => {
    const router = new Router();
    await assert.rejects(tableOf([{ uriPattern: 'a' }, { uriPattern: '/b' }], {}, router));
    assert.deepEqual(router.list(), []);
  });

  it('is refused for wrong options', async () => {
    const { root } = await appOf({});
    await refuses(flow(new Router(), {}), 'E_INVALID_OPTION', /either "root"/);
    await refuses(flow(new Router(), { root, routes: [] }), 'E_INVALID_OPTION', /either "root"/);
    await refuses(flow(new Router(), { root }), 'E_FILE_UNREADABLE', /no Routes.yaml or Settings.yaml/);
    await refuses(tableOf([], { packages: { A: `${root}/missing` } }), 'E_FILE_UNREADABLE', /packages\.A/);
    await refuses(tableOf([], { controlers: [] }), 'E_UNKNOWN_OPTION', /"controllers"/);
    await refuses(tableOf([], { cache: { store: {} } }), 'E_INVALID_OPTION', /cache store/);
    await refuses(flow({}, { routes: [] }), 'E_NOT_A_ROUTER');
  });
});
