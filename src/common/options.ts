import { CallSite, type Source } from './call-site.js';
import { BothwaysError, describe, isBothwaysError } from './errors.js';
import { didYouMean } from './nearest.js';
import { throwAt } from './throw-at.js';

/**
 * Validates the option at `path`, such as `session.cookie`, and throws if it is invalid. `shape` skips the rule of an
 * option that is `undefined`.
 */
export type Rule = (value: unknown, path: string) => void;

/** Requires a rule for every option, so that adding an option without one is a compile error. */
export type Rules<Options> = { readonly [Name in keyof Options]-?: Rule };

/** Creates a rule from a predicate. `expected` describes a valid value in the error message. */
export function rule(expected: string, test: (value: unknown) => boolean): Rule {
  return (value, path) => {
    if (!test(value)) {
      throw new BothwaysError('E_INVALID_OPTION', `The option "${path}" must be ${expected}, not ${describe(value)}.`);
    }
  };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether a value is an object literal, as opposed to a list or an instance of a class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export const aBoolean = rule('true or false', (value) => typeof value === 'boolean');
export const aString = rule('a string', (value) => typeof value === 'string');
export const aFunction = rule('a function', (value) => typeof value === 'function');
export const anObject = rule('an object', isRecord);
export const aNumber = rule('a number', Number.isFinite);
const aList = rule('a list', Array.isArray);

export function oneOf(...choices: readonly unknown[]): Rule {
  return rule(`one of ${choices.map(describe).join(', ')}`, (value) => choices.includes(value));
}

/** A duck-typing rule for a user-supplied object, such as a store or client, that must have these methods. */
export function withMethods(methods: readonly string[], expected: string): Rule {
  return rule(expected, (value) =>
    methods.every((name) => typeof (value as Record<string, unknown> | null | undefined)?.[name] === 'function'),
  );
}

export function listOf(item: Rule): Rule {
  return (value, path) => {
    aList(value, path);
    for (const [index, entry] of (value as unknown[]).entries()) item(entry, `${path}[${index}]`);
  };
}

export function recordOf(item: Rule): Rule {
  return (value, path) => {
    anObject(value, path);
    for (const [name, entry] of Object.entries(value as object)) item(entry, `${path}.${name}`);
  };
}

/** A rule for an options object. Unknown option names throw. */
export function shape<Options>(rules: Rules<Options>): Rule {
  const known: Readonly<Record<string, Rule>> = rules;
  return (value, path) => {
    anObject(value, path || 'options');
    for (const [name, entry] of Object.entries(value as object)) {
      const inner = path ? `${path}.${name}` : name;
      if (!Object.hasOwn(known, name)) {
        const names = Object.keys(known);
        const remedy = didYouMean(name, names) || ` The options are ${names.join(', ')}.`;
        throw new BothwaysError('E_UNKNOWN_OPTION', `Unknown option "${inner}".${remedy}`);
      }
      if (entry !== undefined) known[name]!(entry, inner);
    }
  };
}

/** Validates user-supplied options, and adds the caller's `file:line` to any error. */
export function checkOptions(options: unknown, check: Rule, source?: Source): void {
  try {
    if (options !== undefined) check(options, '');
  } catch (error) {
    if (!isBothwaysError(error)) throw error;
    throwAt(error.code, error.message, source ?? new CallSite());
  }
}
