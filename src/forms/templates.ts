import { BothwaysError, describe } from '../common/errors.js';
import { aFunction, shape } from '../common/options.js';
import { type Html, html, isHtml } from '../http/html.js';
import { type Attributes, attributes } from './attributes.js';

export interface FieldParts {
  readonly id: string;
  readonly name: string;
  /** The type of an input, or `textarea` or `select`. */
  readonly type: string;
  /** `false` if the field is to have none. */
  readonly label: string | Html | false;
  readonly invalid: boolean;
  /** Writes the control, with any attributes that the template adds. */
  readonly control: (attributes?: Attributes) => Html;
  /** What the `errors` template made of the messages. Empty if there are none. */
  readonly errors: Html;
}

export interface GroupParts extends Omit<FieldParts, 'control'> {
  /** One radio button or checkbox for each choice, as the `field` template wrote it. */
  readonly fields: readonly Html[];
}

export interface ErrorsParts {
  /** The id that the control's `aria-describedby` names. */
  readonly id: string;
  readonly messages: readonly string[];
}

export interface SubmitParts {
  /** Writes the button, with any attributes that the template adds. */
  readonly control: (attributes?: Attributes) => Html;
}

/** The markup around the controls. Write each with the `html` tag. */
export interface FormTemplates {
  field?: ((parts: FieldParts) => Html) | undefined;
  group?: ((parts: GroupParts) => Html) | undefined;
  errors?: ((parts: ErrorsParts) => Html) | undefined;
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

/** The user's templates over ours. One that returns a plain string is refused: nothing in it has been escaped. */
export function withDefaults(templates: FormTemplates = {}): Templates {
  const checked = (name: string, template: (parts: never) => unknown) => (parts: never) => {
    const markup = template(parts);
    if (isHtml(markup)) return markup;
    throw new BothwaysError(
      'E_INVALID_TEMPLATE',
      `The form template "${name}" returned ${describe(markup)}. Write it with the html tag, or wrap escaped markup in html.raw().`,
    );
  };
  const given = Object.entries(templates).filter(([, template]) => template !== undefined);
  return { ...DEFAULTS, ...Object.fromEntries(given.map(([name, template]) => [name, checked(name, template)])) };
}
