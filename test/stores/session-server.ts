// A server process of its own, for the tests that need two of them or that kill one. Its argument is a Place.
import { createServer } from 'node:http';
import { Router } from 'bothways/node';
import { openStore } from './session-stores.js';

const { store } = await openStore(JSON.parse(process.argv[2]));
const router = new Router({ session: { store } });
router.get('/all', async (request) => (await request.session()).all());
router.get('/set/{key}', async (request) => {
  (await request.session()).set(request.params.key, process.pid);
  return 'Set';
});
router.get('/fill/{round}', async (request) => {
  const session = await request.session();
  for (const key of ['first', 'second']) session.set(key, `${request.params.round},`.repeat(20_000));
  return 'Filled';
});
router.get('/count', async (request) => {
  const update = (await request.session()).update<number>('count', (count = 0) => count + 1);
  return { count: request.hasQuery('await') ? await update : undefined };
});
router.get('/login/{user}', async (request) => {
  const session = await request.session();
  await session.regenerate();
  session.set('user', request.params.user);
  session.setOwner(request.params.user);
  return 'Signed in';
});
router.get('/end/{user}', async (request) => ({
  ended: await router.endSessions(request.params.user, { except: await request.session() }),
}));

const server = createServer(router.middleware()).listen(0, '127.0.0.1', () => process.send!(server.address()));
process.on('disconnect', () => process.exit());
