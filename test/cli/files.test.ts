import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { routerOf } from '../support/routes.js';
import { bothways, handler, project } from './support.js';

describe('the commands that write files', () => {
  let cwd: string;
  const read = (name: string) => readFileSync(join(cwd, name), 'utf8');
  const run = (router, line: string) => bothways(router, line, { cwd, app: 'src/app.ts' });
  beforeEach(
    () => (cwd = project({ 'package.json': '{ "name": "club", "version": "1.2.3" }', 'src/app.ts': 'precious' })),
  );
  afterEach(() => rmSync(cwd, { recursive: true }));

  it('put types beside the app, and with --check say whether they are current', async () => {
    const router = routerOf([]);
    router.get('/a', { name: 'a' }, handler);
    assert.equal((await run(router, 'types --check')).code, 1);
    assert.equal(existsSync(join(cwd, 'src/bothways-routes.d.ts')), false);
    assert.match((await run(router, 'types')).stdout, /^Wrote src.bothways-routes.d.ts, with 1 name.\n$/);
    assert.equal(read('src/bothways-routes.d.ts'), (await run(router, 'types --out -')).stdout);
    assert.equal((await run(router, 'types --check')).code, 0);
    router.get('/b', { name: 'b' }, handler);
    assert.equal((await run(router, 'types --check')).code, 1);
    assert.equal(JSON.parse((await run(router, 'types --json')).stdout).changed, true);
  });

  it('print OpenAPI, titled by package.json, or write it as JSON or YAML', async () => {
    const router = routerOf(['/api/a', '/api', '/apiary']);
    const printed = JSON.parse((await run(router, 'openapi --prefix /api')).stdout);
    assert.deepEqual(
      [printed.info, Object.keys(printed.paths)],
      [{ title: 'club', version: '1.2.3' }, ['/api/a', '/api']],
    );
    for (const line of ['--out docs/api.yaml', '--out api.json']) {
      await run(router, `openapi ${line} --title Old --api-version 1 --server /v1`);
      assert.match((await run(router, `openapi ${line} --prefix api/`)).stdout, /^Wrote .* with 2 operations/);
    }
    assert.deepEqual([parse(read('docs/api.yaml')), JSON.parse(read('api.json'))], [printed, printed]);
  });

  it('refuse --check without a file', async () => {
    for (const line of ['types --out - --check', 'openapi --check']) {
      const { code, stdout, stderr } = await run(routerOf([]), line);
      assert.deepEqual([code, stdout], [1, '']);
      assert.match(stderr, /--check needs a file/);
    }
  });

  it('refuse a prefix that matches nothing, and keep the document', async () => {
    const router = routerOf(['/api/a']);
    await run(router, 'openapi --out api.json');
    const before = read('api.json');
    const { code, stderr } = await run(router, 'openapi --prefix /nope --out api.json');
    assert.deepEqual([code, read('api.json')], [1, before]);
    assert.match(stderr, /--prefix \/nope leaves no route/);
  });

  it('never overwrite another kind of file', async () => {
    for (const line of ['types --out src/app.ts', 'openapi --out src/app.ts', 'types --out src']) {
      const { code, stderr } = await run(routerOf([]), line);
      assert.equal(code, 1);
      assert.match(stderr, /Cannot write src.*\n {2}Choose another file with --out/);
    }
    assert.equal(read('src/app.ts'), 'precious');
  });
});
