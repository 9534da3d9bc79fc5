import assert from 'node:assert/strict';
import { load } from '../../harness/bothways.js';
import { expose } from '../../harness/expose.js';
import { retainedMB } from '../../harness/footprint.js';

const { Router } = await load('bothways');
const { DynamicRoutePart, flow, MatchResult } = await load('bothways/flow');

let calls = 0;

class ArticlePart extends DynamicRoutePart {
  matchValue(path) {
    calls++;
    return new MatchResult(path.toUpperCase());
  }
}

const table = await flow(new Router(), {
  routes: [
    {
      uriPattern: 'articles/{article}',
      defaults: { '@package': 'Acme.News', '@controller': 'Article', '@action': 'show' },
      routeParts: { article: { handler: 'ArticlePart' } },
    },
  ],
  partHandlers: [ArticlePart],
});

async function visit(number) {
  const { values } = await table.match(`/articles/article-${number}`);
  assert.equal(values.article, `ARTICLE-${number}`);
}

expose({
  async flood(from, to) {
    for (let number = from; number < to; number++) await visit(number);
    await visit(to - 1);
    assert.equal(calls, to, 'The handler must run once for each URL, and a repeated URL must come from the cache.');
  },
  retainedMB,
});
