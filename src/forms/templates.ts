import { BothwaysError, describe } from '../common/errors.js';
import { aFunction, shape } from '../common/options.js';
import { type Html, html, isHtml } from '../http/html.js';
import { type Attributes, attributes } from './attributes.js';

/** The argument of the `field` template. */
export interface FieldParts {
  /** The element's id, for a label's `for` attribute. */
  readonly id: string;
  /** The field name, as passed to the helper. */
  readonly name: string;
  /** The type of an input, or `textarea` or `select`. */
  readonly type: string;
  /** The label, or `false` if the field should have none. */
  readonly label: string | Html | false;
  /** Whether the field has validation errors. */
  readonly invalid: boolean;
  /** Renders the control, with any extra attributes. */
  readonly control: (attributes?: Attributes) => Html;
  /** The output of the `errors` template. Empty if the field has no errors. */
  readonly errors: Html;
}

/** The argument of the `group` template. */
export interface GroupParts extends Omit<FieldParts, 'control'> {
  /** One radio button or checkbox per choice, each rendered by the `field` template. */
  readonly fields: readonly Html[];
}

/** The argument of the `errors` template. */
export interface ErrorsParts {
  /** The id to give the error element. The control's `aria-describedby` refers to it. */
  readonly id: string;
  /** The error messages. There is at least one. */
  readonly messages: readonly string[];
}

/** The argument of the `submit` template. */
export interface SubmitParts {
  /** Renders the button, with any extra attributes. */
  readonly control: (attributes?: Attributes) => Html;
}

/**
 * Custom markup around form controls. Each template must return the result of the `html` tag, or the helper that calls
 * it throws `E_INVALID_TEMPLATE`.
 *
 * @example
 * const templates: FormTemplates = {
 *   submit: ({ control }) => html`<div class="actions">${control({ class: 'btn' })}</div>`,
 * };
 */
export interface FormTemplates {
  /** Renders one control with its label and errors. Defaults to a `<div class="field">`. */
  field?: ((parts: FieldParts) => Html) | undefined;
  /** Renders a group of radio buttons or checkboxes. Defaults to a `<fieldset>` with a `<legend>`. */
  group?: ((parts: GroupParts) => Html) | undefined;
  /** Renders a field's error messages, if it has any. Defaults to a `<ul class="errors">`. */
  errors?: ((parts: ErrorsParts) => Html) | undefined;
  /** Renders the submit button. Defaults to the button alone. */
  submit?: ((parts: SubmitParts) => Html) | undefined;
}

export type Templates = { readonly [Name in keyof FormTemplates]-?: NonNullable<FormTemplates[Name]> };

export const formTemplates = shape<FormTemplates>({
  field: aFunction,
  group: aFunction,
  errors: aFunction,
  submit: aFunction,
});

const DEFAULTS: Templates = {
  field({ id, type, label, control, errors }) {
    const caption = label !== false && html`<label for="${id}">${label}</label>`;
    const parts = type === 'checkbox' || type === 'radio' ? [control(), caption] : [caption, control()];
    return html`<div class="field">${parts}${errors}</div>`;
  },
  group({ id, label, fields, errors }) {
    const legend = label !== false && html`<legend>${label}</legend>`;
    return html`<fieldset${attributes({ id })}>${legend}${fields}${errors}</fieldset>`;
  },
  errors: ({ id, messages }) =>
    html`<ul id="${id}" class="errors">${messages.map((text) => html`<li>${text}</li>`)}</ul>`,
  submit: ({ control }) => control(),
};

/** Merges custom templates over the defaults. A template that returns a plain string throws, as it is unescaped. */
export function withDefaults(templates: FormTemplates = {}): Templates {
  const checked = (name: string, template: (parts: never) => unknown) => (parts: never) => {
    const markup = template(parts);
    if (isHtml(markup)) return markup;
    throw new BothwaysError(
      'E_INVALID_TEMPLATE',
      `The form template "${name}" returned ${describe(markup)}. ` +
        'Write it with the html tag, or wrap escaped markup in html.raw().',
    );
  };
  const given = Object.entries(templates).filter(([, template]) => template !== undefined);
  return { ...DEFAULTS, ...Object.fromEntries(given.map(([name, template]) => [name, checked(name, template)])) };
}
