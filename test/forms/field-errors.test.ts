import assert from 'node:assert/strict';
import fc from 'fast-check';
import { errorsOf, validationHeader } from '../../src/forms/field-errors.js';
import { Secrets } from '../../src/forms/secrets.js';

describe('the errors of fields', () => {
  it('keep a field named __proto__, and each message once', () => {
    const issue = { message: 'No', path: [{ key: '__proto__' }] };
    assert.equal(JSON.stringify(errorsOf([issue, issue], {}, new Secrets([]))), '{"__proto__":["No"]}');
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
