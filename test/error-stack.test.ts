import assert from 'node:assert/strict';
import { BothwaysError, PatternError } from 'bothways';

describe('the stack of an error', () => {
  it('starts with the code, and then the place where the error was made', () => {
    const error = new BothwaysError('E_SAMPLE', 'It costs $&.');
    assert.match(error.stack!, /^BothwaysError \[E_SAMPLE\]: It costs \$&\.\n +at .*error-stack\.test/);
    assert.equal(String(error), 'BothwaysError: It costs $&.');
  });

  it('has the name of a subclass', () => {
    const error = new PatternError({ pattern: '/{', index: 1, problem: 'Unclosed.', remedy: 'Close it.' });
    assert.ok(error.stack!.startsWith(`PatternError [E_PATTERN_SYNTAX]: ${error.message}\n`));
  });

  it('is not formatted until it is read, and can be replaced', () => {
    const original = Reflect.get(Error, 'prepareStackTrace');
    let formatted = 0;
    Error.prepareStackTrace = () => formatted++;
    const error = new BothwaysError('E_SAMPLE', 'Lazy.');
    Error.prepareStackTrace = original;
    assert.equal(formatted, 0);
    error.stack = 'replaced';
    assert.equal(error.stack, 'replaced');
  });
});
