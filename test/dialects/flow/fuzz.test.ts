import assert from 'node:assert/strict';
import fc from 'fast-check';
import { readRoutes } from '../../../src/dialects/flow/configuration/read-routes.js';
import { parseYaml } from '../../../src/dialects/flow/configuration/yaml-file.js';
import { Engine } from '../../../src/dialects/flow/engine.js';
import { matchPlain } from '../../../src/dialects/flow/match-route.js';
import { coreOf, Router } from '../../../src/routing/router.js';
import { tableOf, valuesAt, warnings } from './support.js';

const runs = { seed: 20_260, numRuns: 500 };
const joined = (pieces: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((chosen) => chosen.join(''));

/** `undefined` for one of our own errors. Any other fails the test. */
async function orRefused(work: () => unknown) {
  try {
    return await work();
  } catch (error) {
    assert.match(String(error.code), /^E_/, error.stack);
    return undefined;
  }
}

describe('Flow routing, given anything', function () {
  this.timeout(60_000);
  beforeEach(() => void warnings());

  it('loads a pattern or refuses it, and then matches and resolves or refuses', async () => {
    const anyPattern = joined([...'(){}/<>.@%é a'.split(''), '{x}', '{x.y}', '(/{x})', '\ud800', '{constructor}'], 8);
    const anyPath = joined([...'/.%aé?#'.split(''), '%2F', '%e9', '\ud800'], 8);
    await fc.assert(
      fc.asyncProperty(
        anyPattern,
        anyPath,
        fc.object({ key: fc.constantFrom('x', 'y', '__proto__') }),
        async (uriPattern, path, values) => {
          const table = await orRefused(() =>
            tableOf([{ uriPattern, defaults: { x: 'd' }, appendExceedingArguments: true }]),
          );
          await orRefused(() => table?.match(path));
          const uri = await orRefused(() => table?.resolve({ x: 'd', ...values }));
          if (uri) assert.match(uri, /^\/(?!\/)[!-~]*$/);
        },
      ),
      { ...runs, numRuns: 2000 },
    );
  });

  it('loads a configuration or refuses it', async () => {
    const keys = ['name', 'defaults', 'routeParts', 'httpMethods', 'subRoutes', 'cache', 'toLowerCase', 'uriPattern'];
    const inner = [
      'x',
      'handler',
      'options',
      'objectType',
      'package',
      'suffix',
      'variables',
      'lifetime',
      'tags',
      '__proto__',
    ];
    const value = fc.anything({
      key: fc.constantFrom(...inner),
      maxKeys: 2,
      maxDepth: 3,
      withBigInt: true,
      withDate: true,
    });
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...keys), value, async (key, given) => {
        const table = await orRefused(() => tableOf([{ uriPattern: '{x}', [key]: given }]));
        await orRefused(() => table?.match('/a'));
        await orRefused(() => table?.resolve({ x: 1 }));
      }),
      { ...runs, numRuns: 2000 },
    );
    assert.deepEqual(Object.keys(Object.prototype), []);
  });

  it('reads a text as routes or refuses it', async () => {
    const pieces = [
      '- ',
      '\n',
      '  ',
      'uriPattern: ',
      'defaults: ',
      '&a ',
      '*a ',
      '<<: ',
      '? ',
      '!!set ',
      '!!omap ',
      '!!binary ',
      '!x ',
      '---\n',
      ...'{}[],:a\'"#|@\t'.split(''),
    ];
    await fc.assert(
      fc.asyncProperty(joined(pieces, 14), async (text) => {
        await orRefused(() => readRoutes(parseYaml(text, 'Routes.yaml'), () => 'Routes.yaml:1'));
      }),
      { ...runs, numRuns: 3000 },
    );
  });

  it('finds by its index the route that a scan of the table finds', async () => {
    const pattern = joined(['a', 'b', '/', '.', '{x}', '{y}', '(/{x})', '(.{y})', '(a)', '({x}/)'], 5);
    let matches = 0;
    await fc.assert(
      fc.asyncProperty(
        fc.array(pattern, { minLength: 10, maxLength: 20 }),
        fc.array(joined('ab/.c'.split(''), 6), { minLength: 20, maxLength: 30 }),
        async (patterns, paths) => {
          const router = new Router();
          for (const uriPattern of patterns)
            await orRefused(() => tableOf([{ uriPattern, defaults: { x: 1, y: 2 } }], {}, router));
          const routes = coreOf(router).table.lookups.map(({ lookup }, index) => ({
            ...lookup.engine.routes[0],
            index,
          }));
          const engine = new Engine(routes);
          for (const path of paths) {
            const scanned = routes.find((route) => matchPlain(route, engine.routePath(path)));
            assert.equal((await engine.match('GET', path, {}))?.route, scanned);
            if (scanned) matches++;
          }
        },
      ),
      { ...runs, numRuns: 200 },
    );
    assert.ok(matches > 1000);
  });

  it('reads back the values of each link that it writes', async () => {
    const tables = await Promise.all(
      ['{x}/{y}', '{x}.{y}', 'a/{x}-{y}.html', '{x}--{y}'].map((uriPattern) =>
        tableOf([{ uriPattern, toLowerCase: false }]),
      ),
    );
    const text = fc
      .oneof(fc.string({ unit: 'grapheme' }), joined([...'a.-/%'.split(''), '.html'], 4))
      .map((rest) => `v${rest}`);
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...tables), text, text, async (table, x, y) => {
        assert.deepEqual(await valuesAt(table, await table.resolve({ x, y })), { x, y });
      }),
      runs,
    );
  });
});
