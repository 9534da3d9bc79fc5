import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { HttpRequest, Router } from 'bothways';
import { DynamicRoutePart, MatchResult, ResolveResult, RouteParameters, UriConstraints } from 'bothways/flow';
import { refuses, tableOf, target, valuesAt } from './support.js';

class RegexRoutePartHandler extends DynamicRoutePart<{ pattern: string }> {
  matchValue(text) {
    this.value = new RegExp(this.options.pattern.slice(1, -1)).exec(text)?.[0];
    return this.value !== undefined;
  }

  resolveValue(value) {
    return typeof value === 'string' && this.matchValue(value);
  }
}

class HttpsRoutePart extends DynamicRoutePart {
  matchValue() {
    return this.parameters.getValue('scheme') === 'https';
  }

  resolveValue() {
    return new ResolveResult('', UriConstraints.create().withScheme('https'));
  }
}

const handledBy = (handler, uriPattern = 'a/{x}', router = new Router()) =>
  tableOf([{ uriPattern, routeParts: { x: { handler } } }], {}, router);

describe('a route part handler', () => {
  const handler = 'My\\Blog\\RoutePartHandlers\\RegexRoutePartHandler';
  const blog = {
    uriPattern: 'blogs/{blog}/{@action}',
    routeParts: { '@action': { handler, options: { pattern: '/index|list/' } } },
  };

  for (const [form, partHandlers] of Object.entries({
    'its PHP name': { [handler]: RegexRoutePartHandler },
    'its short name': { RegexRoutePartHandler },
    'a list': [RegexRoutePartHandler],
  })) {
    it(`matches and resolves with its options, when given by ${form}`, async () => {
      const table = await tableOf([blog], { partHandlers });
      assert.deepEqual(await valuesAt(table, '/blogs/news/list'), { blog: 'news', '@action': 'list' });
      assert.equal(await table.match('/blogs/news/delete'), null);
      assert.equal(await table.resolve({ blog: 'news', '@action': 'index' }), '/blogs/news/index');
      assert.equal(await table.resolve({ blog: 'news', '@action': 'delete' }), null);
    });
  }

  it('can demand https, and match by a routing parameter', async () => {
    const defaults = target('Product', 'secure');
    const routes = [
      { uriPattern: '{https}', defaults, routeParts: { https: { handler: 'My\\Demo\\HttpsRoutePart' } } },
    ];
    const table = await tableOf(
      routes,
      { partHandlers: [HttpsRoutePart] },
      new Router({ baseUrl: 'http://localhost' }),
    );
    assert.equal(await table.resolve(defaults), 'https://localhost/');
    const parameters = RouteParameters.createEmpty().withParameter('scheme', 'https');
    assert.deepEqual(await valuesAt(table, '/', { parameters }), defaults);
    assert.equal(await table.match('/', { parameters: { scheme: 'http' } }), null);
    assert.equal(await table.match('/'), null);
  });

  it('may wait, without parallel calls sharing this.value', async () => {
    class Slow extends DynamicRoutePart {
      async matchValue(text) {
        this.value = text;
        await setImmediate();
        return true;
      }
    }
    const table = await handledBy(Slow);
    assert.deepEqual(await Promise.all([valuesAt(table, '/a/1'), valuesAt(table, '/a/2')]), [{ x: '1' }, { x: '2' }]);
  });

  it('may span segments, and gets its text still escaped', async () => {
    class Page extends DynamicRoutePart {
      findValueToMatch(rest) {
        return rest.slice(0, rest.lastIndexOf(this.splitString));
      }

      matchValue(text) {
        return new MatchResult({ path: text });
      }
    }
    assert.deepEqual(await valuesAt(await handledBy(Page, '{x}.html'), '/a/b%20c.html'), { x: { path: 'a/b%20c' } });
  });

  it('behaves like a plain part where it overrides nothing', async () => {
    const table = await handledBy(DynamicRoutePart, '{x}/edit');
    assert.deepEqual(await valuesAt(table, '/A%20b/edit'), { x: 'A b' });
    assert.equal(await table.resolve({ x: 'A b' }), '/a%20b/edit');
    await assert.rejects(table.match('/100%/edit'), { status: 400 });
    assert.equal(await table.match('/100%/other'), null);
  });

  it('cannot break out of the path with what it writes', async () => {
    class Verbatim extends DynamicRoutePart {
      resolveValue(value) {
        return new ResolveResult(value);
      }
    }
    const table = await handledBy(Verbatim, '{x}');
    assert.equal(await table.resolve({ x: '//example.org/a b?c#d\\%20' }), '/example.org/a%20b%3Fc%23d%5C%20');
  });

  it('gets shared services, but not the request', async () => {
    class Pages {
      home = 'Home';
    }
    class Served extends DynamicRoutePart {
      static inject = [Pages];
      constructor(readonly pages) {
        super();
      }

      matchValue() {
        return new MatchResult(this.pages.home);
      }
    }
    class Nosy extends DynamicRoutePart {
      static inject = [HttpRequest];
    }
    assert.deepEqual(await valuesAt(await handledBy(Served), '/a/1'), { x: 'Home' });
    await refuses(handledBy(Nosy), 'E_REQUEST_SCOPE', /routing parameters/);
  });

  it('is named if it is no DynamicRoutePart, or returns something else', async () => {
    class Wrong extends DynamicRoutePart {
      matchValue(text) {
        return text;
      }
    }
    await refuses(
      handledBy(
        class Stranger {
          name = '';
        },
      ),
      'E_INVALID_HANDLER',
      /Stranger.*extend DynamicRoutePart/,
    );
    await refuses((await handledBy(Wrong)).match('/a/1'), 'E_FLOW_HANDLER_RESULT', /Wrong.matchValue must give/);
  });
});

describe('UriConstraints', () => {
  class Constrained extends DynamicRoutePart {
    resolveValue(change) {
      return new ResolveResult('p', change(UriConstraints.create()));
    }
  }
  const resolve = async (change, baseUrl = 'http://www.example.com/base', more = {}) => {
    const routeParts = { x: { handler: Constrained }, y: { handler: Constrained } };
    const routes = [{ uriPattern: 'y' in more ? '{x}/{y}' : '{x}', routeParts, appendExceedingArguments: true }];
    return (await tableOf(routes, {}, new Router({ baseUrl }))).resolve({ x: change, ...more });
  };

  const cases: [change: (constraints: UriConstraints) => UriConstraints, uri: string, base?: string][] = [
    [(c) => c.withScheme('https'), 'https://www.example.com/base/p'],
    [(c) => c.withScheme('https'), 'https://example.com:8080/p', 'http://example.com:8080'],
    [(c) => c.withScheme('http').withHost('www.example.com').withPort(80), '/base/p'],
    [(c) => c.withHost('www.somedomain.tld'), 'http://www.somedomain.tld/base/p'],
    [(c) => c.withHost('example.org'), 'https://example.org/p', '/'],
    [(c) => c.withHostPrefix('en.'), 'http://en.www.example.com/base/p'],
    [(c) => c.withHostPrefix('en.', ['de.', 'www.']), 'http://en.example.com/base/p'],
    [(c) => c.withHostPrefix('www.', ['www.']), '/base/p'],
    [(c) => c.withHostSuffix('.au'), 'http://www.example.com.au/base/p'],
    [(c) => c.withHostSuffix('co.uk', ['com']), 'http://www.example.co.uk/base/p'],
    [(c) => c.withHostSuffix('co.uk', ['org']), '/base/p'],
    [(c) => c.withPort(8080), 'http://www.example.com:8080/base/p'],
    [(c) => c.withScheme('https').withPort(443), 'https://example.com/p', 'http://example.com:8080'],
    [(c) => c.withPath('some/path'), '/base/some/path'],
    [(c) => c.withPathPrefix('en/').withPathSuffix('.html'), '/base/en/p.html'],
    [(c) => c.withPathPrefix('b/').withPathPrefix('a/').withPathPrefix('c/', true), '/base/a/b/c/p'],
    [(c) => c.withPathSuffix('.b').withPathSuffix('.c').withPathSuffix('.a', true), '/base/p.a.b.c'],
    [(c) => c.withQueryString('a=1').withAddedQueryValues({ b: '&' }).withFragment('top'), '/base/p?a=1&b=%26#top'],
    [(c) => c.merge(UriConstraints.fromUri('https://example.org/x?y=1#z')), 'https://example.org/x?y=1#z', '/'],
  ];
  for (const [change, uri, base] of cases) {
    it(`give ${uri} for ${change.toString()}`, async () => {
      assert.equal(await resolve(change, base), uri);
    });
  }

  it('of a later part win, one attribute at a time, and exceeding values join their query', async () => {
    const first = (c) => c.withHost('a.example').withPort(81).withQueryString('q=1&r=1');
    const uri = await resolve(first, undefined, { y: (c) => c.withHost('b.example'), r: 2 });
    assert.equal(uri, 'http://b.example:81/base/p/p?q=1&r=2');
  });

  it('refuse what would not make a URI', async () => {
    await refuses(
      resolve((c) => c.withHostPrefix('example.org/')),
      'E_URI_VALUE',
      /not a host/,
    );
    await refuses(
      resolve((c) => c.withPathPrefix('/en')),
      'E_URI_VALUE',
      /leading slash/,
    );
    await refuses(
      resolve((c) => c.withPort(0)),
      'E_URI_VALUE',
      /port/,
    );
    await refuses(
      resolve((c) => c.withScheme('https'), '/'),
      'E_NO_BASE_URL',
    );
  });
});

describe('a route part handler that does not extend DynamicRoutePart', () => {
  const literal = {
    matchValue(text) {
      this.value = `${this.name}=${text}`;
      return true;
    },
  };
  class Tagging {
    matchValue(text) {
      return new MatchResult(`x=${text}`, ['some-tag']);
    }
  }

  it('may be an object literal or any class, and gets the methods that it lacks', async () => {
    const named = tableOf([{ uriPattern: 'a/{x}', routeParts: { x: { handler: 'My\\Part' } } }], {
      partHandlers: { Part: literal },
    });
    for (const table of await Promise.all([handledBy(literal), handledBy(Tagging), named])) {
      assert.deepEqual(await Promise.all(['/a/1', '/a/2'].map((path) => valuesAt(table, path))), [
        { x: 'x=1' },
        { x: 'x=2' },
      ]);
      assert.equal(await table.resolve({ x: 1 }), '/a/1');
    }
  });

  it('may give its tags as a list', () => {
    assert.deepEqual(new MatchResult(1, ['a', 'b']).tags.getTags(), ['a', 'b']);
    assert.deepEqual(new ResolveResult('', null, ['a']).tags.getTags(), ['a']);
    assert.throws(() => new MatchResult(1, 'a'), { code: 'E_INVALID_OPTION' });
  });
});
