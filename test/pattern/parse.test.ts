import assert from 'node:assert/strict';
import { PatternError, Router } from 'bothways';
import fc from 'fast-check';
import { paramsFor, routerOf, SEED } from '../support/routes.js';
import { captureWarnings } from '../support/warnings.js';

function errorFor(pattern: string): PatternError {
  try {
    new Router().get(pattern, () => '');
  } catch (error) {
    return error as PatternError;
  }
  return assert.fail(`${pattern} was accepted`);
}

describe('the native parser', () => {
  it('shows the pattern, the fault, the spelling to use, and the file and line', () => {
    const error = errorFor('/users/:id?');
    assert.ok(error instanceof PatternError);
    assert.deepEqual([error.code, error.pattern, error.index], ['E_PATTERN_SYNTAX', '/users/:id?', 10]);
    assert.match(
      error.message,
      /^"\?" cannot follow a parameter\.\n {2}\/users\/:id\?\n {12}\^\n {2}Write \/users\/\{\?id\}\. Declared at test\/pattern\/parse\.test\.ts:9$/,
    );
  });

  const foreign = {
    '/a/:id?': '/a/{?id}',
    '/a/{id?}': '/a/{?id}',
    '/a/:id(\\d+)': '/a/{id:\\d+}',
    '/a/:id([^/]+)/b': '/a/{id:[^/]+}/b',
    '/a/:id{[0-9]+}': '/a/{id:[0-9]+}',
    '/a/:id<\\d+>': '/a/{id:\\d+}',
    '/a/:path*': '/a/{*path}',
    '/a/:path+': '/a/{*path}',
    '/a{/:id}': '/a/{?id}',
    '/a{/*rest}': '/a(/{*rest})',
    '/a/{name}{.:ext}': '/a/{name}(.{ext})',
    '/a/(:int)': '/a/{value:int}',
    '/a/(:any)': '/a/{*path}',
    '/a/.*': '/a/{*path}',
    '/a/(.*)': '/a/{*path}',
    '/a/**': '/a/{*path}',
    '/a/([0-9]+)': '/a/{value:[0-9]+}',
    '/a/(x|y)': '/a/{value:x|y}',
    '/a/[id]': '/a/{id}',
    '/a/[...rest]': '/a/{*rest}',
    '/a/<int:id>': '/a/{id}',
    users: '/users',
    '*': '/*',
  };
  for (const [pattern, native] of Object.entries(foreign)) {
    it(`refuses ${pattern}, and suggests ${native}, which it takes`, () => {
      const { message } = errorFor(pattern);
      assert.ok(message.includes(`Write ${native}.`), message);
      assert.equal(routerOf([native]).list()[0]!.pattern, native);
    });
  }

  const malformed = {
    '/a/{id': /never closed/,
    '/a/id}': /Unexpected "}"/,
    '/a(/b': /never closed/,
    '/a/b)': /closes nothing/,
    '/a()': /empty/,
    '/a/{}': /needs a name/,
    '/a/{1st}': /needs a name/,
    '/a/{id:}': /Unknown parameter type/,
    '/a/{id:itn}': /Unknown parameter type "itn"\. Did you mean "int"\?/,
    '/a/{id:(}': /Invalid regular expression/,
    '/{id}/{id}': /appears twice/,
    '/{__proto__}': /cannot name/,
    '/{a}{b}': /Nothing separates/,
    '/{?a}/{b}': /Only optional parts can follow/,
    '/{?a}/b': /Only optional parts can follow/,
    '/a-{?b}': /whole segment/,
    '/a?b=1': /no query/,
    '/a#b': /no query or fragment/,
    '/map*': /start of a segment/,
    '/a/\\d+': /regex goes inside/,
    '/a/:': /name must follow/,
    '/:a-:b(x|y)': /no constraint/,
  };
  for (const [pattern, problem] of Object.entries(malformed)) {
    it(`refuses ${pattern}`, () => assert.match(errorFor(pattern).message, problem));
  }

  it('refuses optional sections that could be combined in too many ways', () => {
    assert.match(errorFor(`/a${'(/b)'.repeat(9)}`).message, /over 256 ways/);
    assert.match(errorFor(`/a${'(/b'.repeat(5000)}`).message, /nested too deeply/);
  });

  it('reads an escaped bracket, colon or star as text', () => {
    assert.deepEqual(paramsFor('/odata/Users\\({id:int}\\)', '/odata/Users(7)'), { id: 7 });
    assert.deepEqual(paramsFor('/\\:smile\\:/\\*', '/:smile:/*'), {});
  });

  it('reads plus, dollar, at and a colon inside a segment as text', () => {
    captureWarnings();
    assert.deepEqual(paramsFor('/c++/$metadata/@me/a:b', '/c++/$metadata/@me/a:b'), {});
  });

  it('gives a pattern or a PatternError for any text', () => {
    captureWarnings();
    const pieces = fc.constantFrom(
      ...'/{}()[]:*?\\.+|-%#'.split(''),
      'a',
      'id',
      'int',
      '{id}',
      '/{?x}',
      '\\d',
      'é',
      '\ud800',
    );
    const patterns = fc.array(pieces, { maxLength: 14 }).map((all) => `/${all.join('')}`);
    fc.assert(
      fc.property(patterns, (pattern) => {
        try {
          routerOf([pattern]).match('GET', '/a/1');
        } catch (error) {
          assert.equal((error as PatternError).code, 'E_PATTERN_SYNTAX', String(error));
        }
      }),
      { seed: SEED, numRuns: 5000 },
    );
  });
});
