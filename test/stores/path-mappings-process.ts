import { Router } from 'bothways';
import { flow } from 'bothways/flow';
import { openMappings } from './path-mappings-stores.js';

// Resolves links to the objects that its parent sends, all at once.

const table = await flow(new Router(), {
  routes: [{ uriPattern: '{product}', routeParts: { product: { objectType: 'Product' } } }],
  objectTypes: { Product: { identity: ['name'] } },
  pathMappings: await openMappings(JSON.parse(process.argv[2])),
});
await table.resolve({ product: { id: 'first', name: 'Loads what slugs need' } });

process.on('message', async (products: object[]) => {
  process.send(await Promise.all(products.map((product) => table.resolve({ product }))));
});
process.send('ready');
