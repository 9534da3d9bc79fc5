// Writes docs/api.md and docs/reference/ from the source's types and JSDoc comments. Run it with `npm run docs`.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, readApi } from './api.js';
import { renderPages } from './pages.js';

const pages = renderPages(readApi());
rmSync(join(ROOT, 'docs/reference'), { recursive: true, force: true });
mkdirSync(join(ROOT, 'docs/reference'));
for (const [path, markdown] of Object.entries(pages)) writeFileSync(join(ROOT, path), markdown);
