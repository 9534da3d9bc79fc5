import assert from 'node:assert/strict';
import fc from 'fast-check';
import { errorsOf, validationHeader } from '../../src/forms/field-errors.js';
import { Secrets } from '../../src/forms/secrets.js';

describe('the errors of fields', () => {
  it('keep a field named __proto__, and each message once', () => {
    const issue = { message: 'No', path: [{ key: '__proto__' }] };
    assert.equal(JSON.stringify(errorsOf([issue, issue], {}, Secrets.of([]))), '{"__proto__":["No"]}');
  });

  it('stay small when the client sends many wrong values under a huge name', () => {
    const name = 'n'.repeat(400_000);
    const issues = Array.from({ length: 100_000 }, (_, at) => ({ message: 'No', path: [name, at] }));
    const names = Object.keys(errorsOf(issues, { [name]: [] }, Secrets.of([])));
    assert.deepEqual([names.length, names[7]], [1000, `${'n'.repeat(97)}....7`]);
  });

  it('hide the secrets that a message about the whole input quotes', () => {
    const input = { name: 'Ada', login: { password: 'a"b' } };
    const errors = errorsOf([{ message: JSON.stringify(input) }], input, Secrets.of([]));
    assert.deepEqual(errors, { _form: ['{"name":"Ada","login":{"password":"***"}}'] });
  });

  it('are always at most 1 KB of ASCII JSON in the header', () => {
    const text = fc.string({ unit: 'binary', maxLength: 120, size: 'max' });
    const errors = fc.dictionary(fc.string({ unit: 'binary' }), fc.array(text, { minLength: 1, maxLength: 3 }));
    const property = fc.property(errors, (all) => {
      const header = validationHeader(all);
      assert.match(header, /^[ -~]{2,1024}$/);
      assert.ok(Object.keys(JSON.parse(header)).every((name) => Object.hasOwn(all, name)));
    });
    fc.assert(property, { seed: 1 });
  });

  it('name as many fields as fit in the header before they repeat one', () => {
    const long = 'x'.repeat(400);
    assert.deepEqual(JSON.parse(validationHeader({ a: [long, long], b: [long] })), { a: [long], b: [long] });
  });

  it('shorten a first message that would not fit in the header', () => {
    assert.match(JSON.parse(validationHeader({ a: ['😀'.repeat(400)] })).a[0], /^(?:😀)+\.\.\.$/u);
  });
});
