import type { Html } from '../http/html.js';
import type { Attributes } from './attributes.js';

/** Any other name becomes an attribute of the form tag. */
export interface OpenOptions extends Attributes {
  /** By default POST. PUT, PATCH and DELETE are sent as `_method`, which needs `methodOverride`. */
  readonly method?: string | undefined;
  /** Whether the form has file inputs. */
  readonly files?: boolean | undefined;
}

/** Any other name becomes an attribute of the control. */
export interface FieldOptions extends Attributes {
  /** By default the name, in words. */
  readonly label?: string | Html | false | undefined;
  /** What the field shows unless the form has come back with old input. */
  readonly value?: unknown;
  /** By default made from the name, and unique on the page. */
  readonly id?: string | undefined;
}

export interface InputOptions extends FieldOptions {
  /** By default `text`. */
  readonly type?: string | undefined;
}

export interface CheckboxOptions extends FieldOptions {
  /** What a tick sends. By default `on`. */
  readonly value?: unknown;
  /** Whether it is ticked unless the form has come back with old input. */
  readonly checked?: boolean | undefined;
}

export interface SelectOptions extends FieldOptions {
  readonly multiple?: boolean | undefined;
  /** The text of a blank first option. */
  readonly placeholder?: string | undefined;
}

export interface Choice {
  readonly value: string | number;
  readonly label: string | Html;
  readonly disabled?: boolean | undefined;
}

/** A list of values or of choices, or the labels by value. */
export type Choices =
  Iterable<string | number | Choice | readonly [string | number, string]> | Readonly<Record<string, string>>;

/** Writes the parts of a form, and escapes all that it is given. Its functions can be destructured. */
export interface Form {
  /** The form tag, with the CSRF token and `_method`. Without an action, the form is sent to its own page. */
  readonly open: (action?: string | OpenOptions, options?: OpenOptions) => Html;
  readonly close: () => Html;
  /** A label, an input with its old value, and its errors. */
  readonly input: (name: string, options?: InputOptions) => Html;
  readonly textarea: (name: string, options?: FieldOptions) => Html;
  readonly checkbox: (name: string, options?: CheckboxOptions) => Html;
  readonly select: (name: string, choices: Choices, options?: SelectOptions) => Html;
  /** A fieldset in which to choose one. */
  readonly radios: (name: string, choices: Choices, options?: FieldOptions) => Html;
  /** A fieldset in which to choose several. */
  readonly checkboxes: (name: string, choices: Choices, options?: FieldOptions) => Html;
  /** The errors of a field that you write yourself; without a name, those about the form as a whole. */
  readonly errors: (name?: string) => Html;
  /** The hidden field with the CSRF token, for a form tag that you write yourself. */
  readonly token: () => Html;
  readonly submit: (label?: string | Html, attributes?: Attributes) => Html;
}
