import assert from 'node:assert/strict';
import { BothwaysError, Router } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import fc from 'fast-check';
import { fieldsOf, parseIni } from '../../../src/dialects/fat-free/ini.js';
import { mixOf, orOurError, SEEDED } from '../shared/fuzzing.js';

const path = mixOf('/', '/', '/', 'a', '@a', '@b', '{@c}', '*', '.', '@', '{', '}', '%', 'é', ':', '(', '@__proto__');

describe('any text given to Fat-Free', () => {
  it('is a route that can be matched and linked to, or an error of ours', () => {
    const [verbs, modifier] = [
      fc.constantFrom('GET ', 'get|POST @n: ', 'GET @n', '', 'GET|'),
      fc.constantFrom('', '', ' [ajax]', '[', ' [x]'),
    ];
    let declared = 0;
    const property = fc.property(verbs, path, modifier, path, (start, middle, end, url) => {
      const router = new Router();
      const route = orOurError(() => fatFree(router).route(`${start}/${middle}${end}`, () => ''));
      if (route instanceof BothwaysError) return;
      declared++;
      orOurError(() => router.match('GET', `/${url.replaceAll('%', '')}`));
      const link = orOurError(() => router.uri(route, { a: 'x', b: 'y', c: 'z', '*': ['v', 'w'] }));
      if (typeof link === 'string' && !middle.includes('//') && !middle.startsWith('/')) {
        assert.equal(router.match('GET', link.split('?')[0]!, { when: 'ajax' })?.route, route);
      }
    });
    fc.assert(property, SEEDED);
    assert.ok(declared > 50);
  });

  it('is a handler, or an error of ours', () => {
    const handler = mixOf('A', 'b', '->', '::', '\\', '@a', '{@a}', '@', '$', '.', ' ', 'constructor');
    const classes = { A: { b: () => '' } };
    const property = fc.property(handler, (text) => {
      orOurError(() => fatFree(new Router(), { classes }).route('GET /@a', text));
      orOurError(() => fatFree(new Router(), { classes }).map('/@a', text));
    });
    fc.assert(property, SEEDED);
  });

  it('is a link, or an error of ours', () => {
    const f3 = fatFree(new Router());
    f3.route('GET @n: /@a/*/x/*', () => '');
    const text = mixOf('@n', '(', ')', 'a=1', '*=', '2=', '[', ']', ',', '?', '#', '%', '/', 'x', '__proto__=1');
    const property = fc.property(text, text, (one, other) => {
      orOurError(() => f3.alias('n', one, other, other));
      orOurError(() => f3.build(one, other));
      orOurError(() => f3.reroute(one));
    });
    fc.assert(property, SEEDED);
  });

  it('is an ini file, or an error of ours', () => {
    const ini = mixOf('\n', '\n', '[routes]', '[', ']', 'a=', '=', ',', '"', '(', ')', ' ;', '#', ' \\', ' ', 'GET /a');
    const property = fc.property(ini, (text) => {
      orOurError(() => parseIni(text, 'x.ini').map(({ value, source }) => fieldsOf(value, source)));
    });
    fc.assert(property, SEEDED);
  });

  it('comes back from a quoted ini field unchanged', () => {
    const property = fc.property(fc.array(fc.string(), { minLength: 1 }), (fields) => {
      assert.deepEqual(fieldsOf(fields.map((field) => `"${field.replaceAll('"', '""')}"`).join(' , '), ''), fields);
    });
    fc.assert(property, SEEDED);
  });
});
