import assert from 'node:assert/strict';
import { Router } from 'bothways';
import fc from 'fast-check';
import { urlOfArguments } from '../../src/shell-requests/argv.js';
import { mixOf, orOurError, SEEDED } from '../dialects/shared/fuzzing.js';

describe('a command line', () => {
  for (const [line, url] of Object.entries({
    '': '/',
    '/my-awesome-route': '/my-awesome-route',
    '/my-awesome-route?foo=bar': '/my-awesome-route?foo=bar',
    '/café?a=1 --dry-run': '/caf%C3%A9?a=1&dry-run=',
    'HTTPS://A.test:443/café?a=1 -v': 'https://a.test/caf%C3%A9?a=1&v=',
    'http://a.test?a=1': 'http://a.test/?a=1',
    test: '/test',
    'log show --limit=50 --full': '/log/show?limit=50&full=',
    'cache clear -f -v -i -n=23': '/cache/clear?f=&v=&i=&n=23',
    'cache clear -fvi -n=23': '/cache/clear?f=&v=&i=&n=23',
    'cache clear -fvin=23': '/cache/clear?f=&v=&i=&n=23',
    'cache -fvin=23 clear': '/cache/clear?f=&v=&i=&n=23',
    '-fvin=23 cache clear': '/cache/clear?f=&v=&i=&n=23',
    '-fvi cache clear -n=23': '/cache/clear?f=&v=&i=&n=23',
    'cache:clear --dry-run --where=a=b&c': '/cache:clear?dry-run=&where=a%3Db%26c',
    'add - -- -5 --x a/b?': '/add/-/-5/--x/a%2Fb%3F',
  })) {
    it(`"${line}" stands for ${url}`, () => {
      assert.equal(urlOfArguments(line.split(' ').filter(Boolean)), url);
    });
  }

  it('is a URL or an error of ours, whatever it holds', () => {
    const property = fc.property(fc.array(mixOf('-', '--', '=', '/', '?', '#', '%', 'a', '\n', '\ud800')), (argv) => {
      const url = orOurError(() => urlOfArguments(argv));
      if (typeof url === 'string') assert.match(url, /^\/[!-~]*(?:\?|$)/);
    });
    fc.assert(property, SEEDED);
  });

  it('hands any word and any value to the handler unchanged', async () => {
    const router = new Router();
    router.get('/say/{word}', (request) => [request.params.word, request.query.value]);
    const text = fc.string({ unit: 'grapheme', minLength: 1 });
    const property = fc.asyncProperty(fc.oneof(text, fc.string({ minLength: 1 })), text, async (word, value) => {
      const { body } = await router.dispatch({ url: urlOfArguments(['say', `--value=${value}`, '--', word]) });
      assert.deepEqual(body, [word, value]);
    });
    await fc.assert(property, { ...SEEDED, numRuns: 300 });
  });
});
