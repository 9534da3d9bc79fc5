import { checkOptions, shape } from '../common/options.js';
import { type AnyRequest, CONTEXT } from '../http/request.js';
import type { Form } from './form-types.js';
import { type FormTemplates, formTemplates } from './templates.js';

/** The options of `form`. */
export interface FormOptions {
  /** Custom markup around the controls. Any template that you omit keeps its default. */
  templates?: FormTemplates | undefined;
}

const formOptions = shape<FormOptions>({ templates: formTemplates });

/**
 * Returns helpers that render HTML forms with the CSRF token, and with the errors and old input of a submission that
 * just failed validation. Opens the session unless the route is stateless.
 *
 * @throws `E_INVALID_OPTION` if an option is invalid.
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
