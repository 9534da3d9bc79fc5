import type { Html } from '../http/html.js';
import type { Attributes } from './attributes.js';

/** The options of `open`. Any other property becomes an attribute of the `<form>` tag. */
export interface OpenOptions extends Attributes {
  /** The HTTP method. Defaults to POST. PUT, PATCH and DELETE are sent as `_method`, which needs `methodOverride`. */
  readonly method?: string | undefined;
  /** Set to `true` if the form has file inputs, to send it as `multipart/form-data`. Defaults to `false`. */
  readonly files?: boolean | undefined;
}

/** The options of every field helper. Any other property becomes an attribute of the control. */
export interface FieldOptions extends Attributes {
  /** The label, or `false` for none. Defaults to the name in words: "First name" for `firstName`. */
  readonly label?: string | Html | false | undefined;
  /** The initial value. Old input replaces it after a failed validation, except in a hidden input. */
  readonly value?: unknown;
  /** The element's id. Defaults to an id derived from the name and unique on the page. */
  readonly id?: string | undefined;
}

/** The options of `input`. */
export interface InputOptions extends FieldOptions {
  /** The input's `type` attribute. Defaults to `text`. */
  readonly type?: string | undefined;
}

/** The options of `checkbox`. */
export interface CheckboxOptions extends FieldOptions {
  /** The value submitted when the box is checked. Defaults to `on`. */
  readonly value?: unknown;
  /** Whether the box starts checked. Old input overrides it after a failed validation. Defaults to `false`. */
  readonly checked?: boolean | undefined;
}

/** The options of `select`. */
export interface SelectOptions extends FieldOptions {
  /** Allows several options to be selected, and appends `[]` to the name. Defaults to `false`. */
  readonly multiple?: boolean | undefined;
  /** Adds a first option with this text and an empty value. */
  readonly placeholder?: string | undefined;
}

/** One option of a select, or one radio button or checkbox of a group. */
export interface Choice {
  /** The value submitted when this choice is selected. */
  readonly value: string | number;
  /** The text shown for this choice. */
  readonly label: string | Html;
  /** Shows the choice but prevents selecting it. Defaults to `false`. */
  readonly disabled?: boolean | undefined;
}

/** A list of values or `Choice` objects, or an object or `Map` from value to label. */
export type Choices =
  Iterable<string | number | Choice | readonly [string | number, string]> | Readonly<Record<string, string>>;

/**
 * The helpers that `form()` returns. They escape their arguments and can be destructured. An invalid attribute name
 * throws `E_INVALID_ATTRIBUTE`.
 */
export interface Form {
  /**
   * Renders the `<form>` tag, with hidden CSRF token and `_method` fields where needed. Without an action, the form
   * submits to the current page. GET forms, forms for another origin and stateless routes get no token.
   *
   * @throws `E_INVALID_FORM` if the method is unsupported or the action is not a string.
   * @example
   * open('/aircraft/7', { method: 'PUT', files: true });
   */
  readonly open: (action?: string | OpenOptions, options?: OpenOptions) => Html;
  /** Renders the closing `</form>` tag. */
  readonly close: () => Html;
  /**
   * Renders an `<input>` with its label, old input and errors. Password and file inputs never get a value.
   *
   * @throws `E_INVALID_FORM` for a file input in a form that was opened without `files: true`.
   * @example
   * input('age', { type: 'number', min: 18 });
   */
  readonly input: (name: string, options?: InputOptions) => Html;
  /** Renders a `<textarea>` with its label, old input and errors. */
  readonly textarea: (name: string, options?: FieldOptions) => Html;
  /** Renders one checkbox with its label, old input and errors. */
  readonly checkbox: (name: string, options?: CheckboxOptions) => Html;
  /**
   * Renders a `<select>` with its label, old input and errors.
   *
   * @example
   * select('engine', { piston: 'Piston', jet: 'Jet' }, { placeholder: 'Choose one' });
   */
  readonly select: (name: string, choices: Choices, options?: SelectOptions) => Html;
  /** Renders a fieldset with one radio button per choice. The `value` option is the initial selection. */
  readonly radios: (name: string, choices: Choices, options?: FieldOptions) => Html;
  /** Renders a fieldset with one checkbox per choice. The `value` option lists the initially checked values. */
  readonly checkboxes: (name: string, choices: Choices, options?: FieldOptions) => Html;
  /** Renders the errors of a field whose markup you write yourself. Without a name, renders form-level errors. */
  readonly errors: (name?: string) => Html;
  /** Renders the hidden CSRF token field, for a `<form>` tag that you write yourself. Empty on a stateless route. */
  readonly token: () => Html;
  /** Renders a submit button. The label defaults to "Submit". */
  readonly submit: (label?: string | Html, attributes?: Attributes) => Html;
}
