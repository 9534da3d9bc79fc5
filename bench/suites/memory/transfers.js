import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import { open } from '../../harness/client.js';
import { MB } from '../../harness/footprint.js';
import { hostNames } from '../../harness/hosts.js';
import { AFTER_FILE, BEFORE_FILE, MULTIPART } from '../../harness/multipart.js';
import { figure } from '../../harness/results.js';
import { startServer } from './start-server.js';

async function download(port, megabytes, folder) {
  const path = join(folder, `${megabytes}.bin`);
  writeFileSync(path, '');
  truncateSync(path, megabytes * MB);
  const [response] = await once(open(port, { path: `/files/${megabytes}.bin` }).end(), 'response');
  // A server that ignores back-pressure fills its memory while the client is not reading.
  if (megabytes > 1) await setTimeout(1000);
  let size = 0;
  for await (const chunk of response) size += chunk.length;
  assert.equal(size, megabytes * MB);
}

async function upload(port, megabytes) {
  const megabyte = randomBytes(MB);
  const length = BEFORE_FILE.length + megabytes * MB + AFTER_FILE.length;
  const request = open(port, { method: 'POST', path: '/files', headers: { ...MULTIPART, 'content-length': length } });
  const chunks = [BEFORE_FILE, ...Array.from({ length: megabytes }, () => megabyte), AFTER_FILE];
  const [[response]] = await Promise.all([once(request, 'response'), pipeline(chunks, request)]);
  assert.deepEqual(await json(response), { size: megabytes * MB });
}

async function riseOnEachHost(transfer, megabytes, folder) {
  const rows = [];
  for (const host of hostNames) {
    const { server, port } = await startServer(host, folder);
    // A small one first loads the code.
    await transfer(port, 1, folder);
    await server.call('watchResident');
    await transfer(port, megabytes, folder);
    rows.push(figure(host, await server.call('residentRise'), 'MB', { under: 100 }));
    await server.stop();
  }
  return rows;
}

export const largeDownload = (folder) => riseOnEachHost(download, 1024, folder);
export const largeUpload = (folder) => riseOnEachHost(upload, 100, folder);
