import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { appendFile, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { filePathMappings, sqlPathMappings } from 'bothways/stores';
import { afterTest } from '../support/hosts.js';
import { clientOf, ownFolder } from '../support/services.js';
import { openMappings } from './path-mappings-stores.js';
import { durableKinds, onEveryStore, placeFor, storeKinds } from './session-stores.js';

const scope = { objectType: 'My\\Demo\\Product', uriPattern: '{name}' };
const mapping = (path: string, identifier: string, more = {}) => ({ ...scope, path, identifier, ...more });
const withoutRedis = (kinds) => kinds.filter(({ service }) => service !== 'redis');

onEveryStore(
  'path mappings',
  (kind) => {
    const open = async () => openMappings(await placeFor(kind));

    it('are found by their object, and by their path in any letter case', async () => {
      const store = await open();
      const tea = mapping("Tee/绿茶😀'?\n\0", 'Id 1');
      assert.equal(await store.findByPath(scope, tea.path), undefined);
      assert.deepEqual(await store.claim(tea), tea);
      assert.deepEqual(await store.findByPath(scope, tea.path.toUpperCase()), tea);
      assert.deepEqual(await store.findByIdentifier(scope, 'Id 1'), tea);
      assert.equal(await store.findByIdentifier(scope, 'id 1'), undefined);
    });

    it('give a path one object, and an object one path', async () => {
      const store = await open();
      await store.claim(mapping('tea', '1'));
      assert.equal(await store.claim(mapping('TEA', '2')), undefined);
      assert.deepEqual(await store.claim(mapping('renamed', '1')), mapping('tea', '1'));
      assert.equal(await store.findByPath(scope, 'renamed'), undefined);
    });

    it('keep apart types, patterns, and paths that a collation would take for one', async () => {
      const store = await open();
      const long = 'x'.repeat(2000);
      const all = [
        ...['tea', 'téa', 'tea ', `${long}a`, `${long}b`].map((path, index) => mapping(path, String(index))),
        mapping('tea', '0', { objectType: 'Other' }),
        mapping('tea', '0', { uriPattern: '{title}' }),
      ];
      for (const one of all) assert.deepEqual(await store.claim(one), one);
    });
  },
  withoutRedis(storeKinds),
);

onEveryStore(
  'path mappings that two processes share',
  (kind) => {
    async function start(place) {
      const script = fileURLToPath(new URL('path-mappings-process.ts', import.meta.url));
      const child = fork(script, [JSON.stringify(place)], { execArgv: ['--import', 'tsx'] });
      const exited = once(child, 'exit');
      afterTest(() => child.kill() && exited);
      const reply = async () => (await Promise.race([once(child, 'message'), exited]))[0];
      assert.equal(await reply(), 'ready');
      return (products) => child.send(products) && reply();
    }

    it('stay unique when both resolve the same name at once, and outlast them', async () => {
      const place = await placeFor(kind);
      const [first, second] = await Promise.all([start(place), start(place)]);
      const products = Array.from({ length: 20 }, (_, id) => ({ id, name: 'Tea' }));

      const [ours, theirs] = await Promise.all([first(products), second(products.toReversed())]);

      assert.deepEqual(ours, theirs.toReversed());
      assert.deepEqual(new Set(ours), new Set(products.map(({ id }) => (id === 0 ? '/tea' : `/tea-${id}`))));
      const store = await openMappings(place);
      const found = await store.findByPath({ ...scope, objectType: 'Product' }, ours[7].slice(1));
      assert.equal(found?.identifier, '7');
    }).timeout(60_000);
  },
  withoutRedis(durableKinds),
);

describe('the stored form of path mappings', () => {
  const stored = () => readFile(new URL('../fixtures/stored/path-mappings-v1.jsonl', import.meta.url), 'utf8');
  const known = [mapping('Gruener-Tee', '7'), mapping('绿茶', '8')];
  async function withFile(content?: string) {
    const directory = await ownFolder();
    const file = join(directory, 'mappings.jsonl');
    if (content !== undefined) await writeFile(file, content);
    return { file, directory, store: filePathMappings({ directory }) };
  }

  it('is read and written as version 1 has it, in a file', async () => {
    assert.deepEqual(await (await withFile(await stored())).store.findByPath(scope, '绿茶'), known[1]);
    const { file, store } = await withFile();
    for (const one of known) await store.claim(one);
    assert.equal(await readFile(file, 'utf8'), await stored());
  });

  it('is written as version 1 has it, in a table', async () => {
    const sqlite = await clientOf('sqlite');
    const store = sqlPathMappings({ sqlite });
    await assert.rejects(store.claim(known[0]), { code: 'E_MISSING_TABLE', message: /install\(\)/ });
    await store.install();
    await store.claim(known[0]);
    assert.deepEqual(sqlite.prepare('SELECT * FROM bothways_path_mappings').all(), [
      {
        path_key: '6486c5d53bcecf6f10945b05148dd797e9029e5e977df902d1bf8bc7214b7628',
        object_key: 'fbdaf11acb2c8365b56aae04639013169ed7e7c2a568ef6d1a19c7af6f22de40',
        mapping: (await stored()).split('\n')[0],
      },
    ]);
  });

  it('survives a line that a crash has cut short, and an editor', async () => {
    const edited = `\uFEFF${(await stored()).replaceAll('\n', '\r\n')}`;
    const { directory, store } = await withFile(`${edited}{"version":1,"objectType":"My","uriPattern":"{name}`);
    await store.claim(mapping('new', '9'));
    const restarted = filePathMappings({ directory });
    assert.deepEqual(await restarted.findByIdentifier(scope, '9'), mapping('new', '9'));
    assert.deepEqual(await restarted.findByIdentifier(scope, '7'), known[0]);
  });

  it('is refused, with its line, if it is damaged or of a later version', async () => {
    const { file, store } = await withFile(await stored());
    await store.findByPath(scope, 'a');
    await appendFile(file, '<<<<<<< HEAD\n');
    await assert.rejects(store.claim(mapping('a', '1')), { code: 'E_STORE_FORMAT', message: /jsonl:3 is damaged/ });
    await rm(file);
    await writeFile(file, '{"version":2}\n');
    await assert.rejects(store.findByPath(scope, 'a'), /jsonl:1 has format version 2.*Update bothways/);
  });
});
