import assert from 'node:assert/strict';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Router } from 'bothways/koa';
import { PREVIOUS_URL } from '../../src/session/symbols.js';
import { clock, scripted } from '../session/support.js';
import { koaHosts, serve } from '../support/hosts.js';
import { clientOf } from '../support/services.js';
import { durableKinds, onEveryStore, openStore, type Place, placeFor } from './session-stores.js';

async function linesOf(name: string): Promise<string[]> {
  return (await readFile(new URL(`../fixtures/stored/sessions-1/${name}`, import.meta.url), 'utf8')).trim().split('\n');
}

/** Puts the fixture in place without the store's help. A `.txt` holds the name of a file or key, then its content. */
async function restore({ kind, url, options }: Place): Promise<void> {
  if (options.directory) {
    const [name, text] = await linesOf('file.txt');
    await mkdir(options.directory);
    return writeFile(join(options.directory, name), text);
  }
  const client = await clientOf(kind.driver!, url);
  if (kind.service === 'redis') {
    const [key, text] = await linesOf('redis.txt');
    return client.set(options.prefix + key, text);
  }
  for (const statement of await linesOf(`${kind.service ?? 'sqlite'}.sql`)) {
    await client[kind.service ? 'query' : 'exec'](statement.replaceAll('bothways_sessions', options.table!));
  }
}

onEveryStore(
  'a session of format 1',
  (kind) => {
    it('is still read and written', async () => {
      const { writtenAt, id, token } = JSON.parse((await linesOf('visitor.json')).join(''));
      const place = await placeFor(kind);
      await restore(place);
      const router = new Router({ session: { store: (await openStore(place)).store } });
      const run = scripted(router);
      const { http } = await serve(koaHosts[1], router);
      clock()(writtenAt - Date.now());
      const user = { id: 7, name: 'Amélie ✈' };
      const read = (session) => [
        session.all(),
        session.errors(),
        session.old('seats'),
        session[PREVIOUS_URL],
        session.csrfToken(),
      ];

      const first = await run(http, read, `bothways_session=${id}`);
      assert.deepEqual(first.body.result, [
        { user, notice: 'Saved.' },
        { name: ['Required.'] },
        '4',
        '/aircraft?page=2',
        token,
      ]);
      const second = await run(http, read, `bothways_session=${id}`);
      assert.deepEqual(second.body.result, [{ user }, {}, null, '/run', token]);
    });
  },
  durableKinds,
);
