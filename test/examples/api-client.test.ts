import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { Router } from 'bothways/node';
import { openapi } from 'bothways/openapi';
import { Aircraft, Member } from '../../examples/flight-club/models.js';
import { api, tokenFor } from '../../examples/flight-club/routes/api.js';
import { afterTest, listen } from '../support/hosts.js';
import { ROOT } from '../support/project.js';
import { ownFolder } from '../support/services.js';
import { TIMEOUT } from './start.js';

const GENERATOR = join(ROOT, 'test/typescript-5/node_modules/openapi-typescript/bin/cli.js');
const COMPILER = join(ROOT, 'node_modules/typescript/bin/tsc');

describe("a client that is generated from the flight club's OpenAPI document", () => {
  it('type-checks, and gets the answers that its types describe', async () => {
    const router = new Router().mount('/api', api, { name: 'api.' });
    const cwd = await ownFolder();
    const node = (...args: string[]) =>
      promisify(execFile)(process.execPath, args, { cwd }).catch((error) => assert.fail(error.stdout + error.stderr));
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
    cpSync(join(ROOT, 'test/fixtures/api-client/client.ts'), join(cwd, 'client.ts'));
    writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
    writeFileSync(join(cwd, 'openapi.json'), JSON.stringify(openapi(router)));

    await node(GENERATOR, 'openapi.json', '--output', 'api.d.ts');
    await node(COMPILER, 'client.ts', '--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2023');

    const { useApi } = await import(pathToFileURL(join(cwd, 'client.js')).href);
    const { url } = await listen(router.middleware());
    afterTest(() => Aircraft.resolve('F-GKQA')?.remove());
    const uri = '/api/aircraft/F-GKQA';
    assert.deepEqual(await useApi(url, tokenFor(Member.findOrCreate('ann@example.com'))), {
      uri,
      aircraft: { registration: 'F-GKQA', model: 'Robin DR400', kind: 'single', seats: 4, owner: 'Ann', uri },
      kinds: ['single', 'twin', 'glider', 'single'],
      seatErrors: ['Enter a number from 1 to 12.'],
      status: 404,
    });
  }).timeout(TIMEOUT);
});
