import { EventEmitter, on } from 'node:events';
import { readdirSync } from 'node:fs';
import { z } from 'zod';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { MB, retainedMB } from '../../harness/footprint.js';
import { routerOn } from '../../harness/hosts.js';
import { listen } from '../../harness/listen.js';

const Order = z.object({ items: z.array(z.object({ sku: z.string(), quantity: z.int(), price: z.number() })) });

let renders = 0;
let watch;
const news = new EventEmitter().setMaxListeners(0);
const shutdown = new AbortController();

async function* headlines(signal) {
  for await (const [data] of on(news, 'headline', { signal })) yield { data };
}

expose({
  async serve(host, folder) {
    const { download, sse } = await load('bothways');
    const { fileSessions } = await load('bothways/stores');
    // With so short an expiration, requests start the pruning in the background almost at once.
    const session = { store: fileSessions({ directory: folder }), expiration: '1s' };
    const { router, listener } = await routerOn(host, { session });

    router.get('/files/{name}', (request) => download(request.params.name, { root: folder }));
    router.post('/files', { uploads: true }, async (request) => ({ size: (await request.files()).file.size }));
    router.post('/orders', { validate: Order }, () => ({}));
    router.get('/page', { cache: '1h' }, (request) => `Render ${++renders} of ${request.query.q}`.padEnd(1000));
    router.get('/news', (request) => sse(headlines(request.signal), { signal: shutdown.signal }));
    router.post('/visits', async (request) => {
      const visitor = await request.session();
      visitor.set('visits', visitor.get('visits', 0) + 1);
      return {};
    });
    return listen(listener);
  },
  watchResident() {
    const before = process.memoryUsage.rss();
    let peak = before;
    const sample = () => (peak = Math.max(peak, process.memoryUsage.rss()));
    const timer = setInterval(sample, 2);
    watch = () => {
      clearInterval(timer);
      return (sample() - before) / MB;
    };
  },
  residentRise: () => watch(),
  peakResident: () => process.resourceUsage().maxRSS / 1024,
  renders: () => renders,
  publish: (headline) => news.emit('headline', headline),
  subscribers: () => news.listenerCount('headline'),
  descriptors: () => readdirSync('/dev/fd').length,
  retainedMB,
});
