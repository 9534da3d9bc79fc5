import { checkOptions, shape } from '../common/options.js';
import { type AnyRequest, CONTEXT } from '../http/request.js';
import type { Form } from './form-types.js';
import { type FormTemplates, formTemplates } from './templates.js';

/** The options of `form`. */
export interface FormOptions {
  /** Your own markup, in place of the plain default. */
  templates?: FormTemplates | undefined;
}

const formOptions = shape<FormOptions>({ templates: formTemplates });

/**
 * The helpers for the forms of a page. They know the errors and the old input of a form that has just been refused.
 *
 * @example
 * const { open, input, submit, close } = await form(request);
 * return html`${open('/aircraft')} ${input('registration')} ${submit('Register')} ${close()}`;
 */
export async function form(request: AnyRequest, options: FormOptions = {}): Promise<Form> {
  checkOptions(options, formOptions);
  const { FormWriter } = await import('./form-writer.js');
  const session = request[CONTEXT].stateless ? undefined : await request.session();
  return new FormWriter(request, session, options.templates);
}
