import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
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

const GENERATOR = join(ROOT, 'test/tools/node_modules/openapi-typescript/bin/cli.js');
const COMPILER = join(ROOT, 'node_modules/typescript/bin/tsc');

/** A program that uses the API. It compiles only beside the generated `api.d.ts`. */
const CLIENT = `
import createClient from 'openapi-fetch';
import type { components, paths } from './api.js';

type Aircraft = components['schemas']['Aircraft'];

export async function useApi(baseUrl: string, token: string) {
  const client = createClient<paths>({ baseUrl, headers: { authorization: 'Bearer ' + token } });
  const robin = { registration: 'F-GKQA', model: 'Robin DR400', kind: 'single', seats: 4 } as const;

  const added = await client.POST('/api/aircraft', { body: robin });
  const shown = await client.GET('/api/aircraft/{aircraft}', { params: { path: { aircraft: 'F-GKQA' } } });
  const listed = await client.GET('/api/aircraft');
  const refused = await client.POST('/api/aircraft', { body: { ...robin, registration: 'F-GKQB', seats: 13 } });
  const missing = await client.GET('/api/aircraft/{aircraft}', { params: { path: { aircraft: 'NO-NONE' } } });

  const aircraft: Aircraft | undefined = shown.data;
  const kinds: ('single' | 'twin' | 'glider')[] | undefined = listed.data?.map(({ kind }) => kind);
  const seatErrors: string[] | undefined = refused.error?.errors?.seats;
  // @ts-expect-error The answer has no such field.
  void shown.data?.documents;
  // @ts-expect-error The seats are a number.
  void added.data?.seats.trim;
  // @ts-expect-error There is no such kind.
  void (() => client.POST('/api/aircraft', { body: { ...robin, kind: 'balloon' } }));

  return { uri: added.data?.uri, aircraft, kinds, seatErrors, status: missing.error?.status };
}
`;

describe("a client that is generated from the flight club's OpenAPI document", () => {
  it('type-checks, and gets the answers that its types describe', async () => {
    const router = new Router().mount('/api', api, { name: 'api.' });
    const cwd = await ownFolder();
    const node = (...args: string[]) =>
      promisify(execFile)(process.execPath, args, { cwd }).catch((error) => assert.fail(error.stdout + error.stderr));
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
    writeFileSync(join(cwd, 'client.ts'), CLIENT);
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
