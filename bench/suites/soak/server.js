import { randomBytes } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { z } from 'zod';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { MB, retainedMB } from '../../harness/footprint.js';
import { routerOn } from '../../harness/hosts.js';
import { listen } from '../../harness/listen.js';

const { download, form, html, redirect } = await load('bothways');
const { fileSessions } = await load('bothways/stores');

const aircraft = z.object({ registration: z.string().min(4), seats: z.number().int() });

function* endless() {
  for (;;) yield 'x'.repeat(16_384);
}

function declare(router, folder) {
  router.get('/flights/{id:int}/{leg}', (request) => request.params);
  router.get('/page', { cache: '1s' }, (request) => `Page ${request.query.number}`);
  const secret = router.get('/secret/{id}', { signed: true }, (request) => request.params.id);
  router.get('/link/{id}', (request) => request.temporarySignedUri(secret, '1h', request.params));
  router.get('/broken', () => {
    throw new Error('This route fails on purpose.');
  });
  router.get('/slow', async (request) => {
    request.defer(() => setTimeout(1));
    (await request.session()).set('slow', Date.now());
    await setTimeout(10);
    return 'Late';
  });

  router.post('/sign-in/{user}', async (request) => {
    const session = await request.session();
    await session.regenerate();
    session.set('user', request.params.user);
    return redirect('/me');
  });
  router.get('/me', async (request) => (await request.session()).get('user', 'nobody'));
  router.post('/sign-out', async (request) => {
    await (await request.session()).destroy();
    return redirect('/me');
  });

  router.get('/aircraft', async (request) => {
    const { open, input, close } = await form(request);
    const notice = (await request.session()).get('notice', '');
    return html`${notice} ${open('/aircraft')} ${input('registration')} ${input('seats')} ${close()}`;
  });
  router.post('/aircraft', { validate: aircraft }, (request) =>
    redirect('/aircraft').flash('notice', `Registered ${request.data.registration}.`),
  );
  router.put('/api/aircraft', { validate: aircraft, limits: { body: '16kb' } }, (request) => request.data);

  router.post('/files', { uploads: true, limits: { fileSize: '64kb' } }, async (request) => ({
    size: (await request.files()).file?.size,
  }));
  router.get('/files/{name}', (request) => download(request.params.name, { root: folder }));
  router.get('/stream', () => Readable.from(endless(), { objectMode: false }));
}

// Every host logs the errors that reach it. Here they are counted by their first line instead.
const logged = new Map();
console.error = (error) => {
  const line = String(error).trim().split('\n')[0].replace(/\d+/g, 'N').slice(0, 110);
  logged.set(line, (logged.get(line) ?? 0) + 1);
};

let snapshot;

expose({
  async serve(host, folder) {
    writeFileSync(join(folder, 'small.bin'), randomBytes(8192));
    writeFileSync(join(folder, 'large.bin'), randomBytes(16 * MB));
    const directory = join(folder, 'sessions');
    const { router, listener } = await routerOn(host, {
      secret: randomBytes(32).toString('hex'),
      session: { store: fileSessions({ directory }) },
    });
    declare(router, folder);

    snapshot = async () => {
      // The clients have left. Work that has not ended a few seconds later is a leak.
      await Promise.race([router.drain(), setTimeout(5000)]);
      await setTimeout(3000);
      // Counted before the collection, which closes forgotten file handles.
      const descriptors = readdirSync('/dev/fd').length;
      const drafts = readdirSync(directory).filter((name) => !/\.(?:json|gitignore)$/.test(name));
      return { descriptors, files: readdirSync(tmpdir()).length + drafts.length, memory: await retainedMB() };
    };
    return listen(listener);
  },
  snapshot: () => snapshot(),
  logged: () => [...logged],
});
