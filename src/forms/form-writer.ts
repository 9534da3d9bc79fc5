import { BothwaysError, describe } from '../common/errors.js';
import { splitFieldPath } from '../common/field-path.js';
import { isPlainObject } from '../common/options.js';
import { type Html, html } from '../http/html.js';
import { METHOD_FIELD } from '../http/methods.js';
import { isOwnOrigin } from '../http/origin.js';
import { type AnyRequest, CONTEXT, EXCHANGE } from '../http/request.js';
import { isPrefetch } from '../session/background.js';
import type { Session } from '../session/session.js';
import { type Attributes, attributes } from './attributes.js';
import { TOKEN_FIELD } from './csrf.js';
import { FailedSubmissionReader } from './failed-submission-reader.js';
import { controlName, labelFor, SENT_FROM, WHOLE_INPUT } from './field-names.js';
import type { Choice, Choices, FieldOptions, Form } from './form-types.js';
import { type FormTemplates, type Templates, withDefaults } from './templates.js';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
const MULTIPART = 'multipart/form-data';
const EMPTY_HTML = html``;

/** Element ids are tracked per request, so two `form()` calls for one page never generate the same id. */
const idsInUse = new WeakMap<object, Set<string>>();

export class FormWriter implements Form {
  readonly #request: AnyRequest;
  readonly #session: Session | undefined;
  readonly #templates: Templates;
  readonly #ids: Set<string>;
  #submission: FailedSubmissionReader | undefined;
  #dropsFiles = false;
  /** How many inputs of each name the current form has rendered, for repeated names such as `tags[]`. */
  readonly #counts = new Map<string, number>();

  constructor(request: AnyRequest, session: Session | undefined, templates: FormTemplates | undefined) {
    this.#request = request;
    this.#session = session;
    this.#templates = withDefaults(templates);
    this.#ids = idsInUse.get(request) ?? new Set();
    idsInUse.set(request, this.#ids);
    this.#submission = FailedSubmissionReader.in(session);
  }

  readonly open: Form['open'] = (first, second) => {
    const options = isPlainObject(first) ? { ...first, ...second } : { ...second, action: first };
    const { action, method: given = 'POST', files, ...rest } = options;
    const method = given.toUpperCase();
    if (!METHODS.includes(method))
      throwInvalidForm(`A form's method is one of ${METHODS.join(', ')}, not ${describe(given)}.`);
    if (action !== undefined && typeof action !== 'string') {
      throwInvalidForm(`A form's action is a path, not ${describe(action)}. Pass request.uri(route).`);
    }
    const isGet = method === 'GET';
    const submission = FailedSubmissionReader.in(this.#session);
    this.#submission = !isGet && submission?.mayBelongTo(method, action) ? submission : undefined;
    this.#dropsFiles = !files && (rest as Attributes).enctype !== MULTIPART;
    this.#counts.clear();

    const baseAttributes = {
      method: isGet ? 'get' : 'post',
      action: action || undefined,
      enctype: files ? MULTIPART : undefined,
    };
    const ownFields = !isGet && this.#isSameOrigin(action) && [this.token(), this.#pageField()];
    const override = !isGet && method !== 'POST' && hidden(METHOD_FIELD, method);
    return html`<form${attributes(baseAttributes, rest)}>${ownFields}${override}`;
  };

  readonly close: Form['close'] = () => {
    this.#submission = FailedSubmissionReader.in(this.#session);
    this.#dropsFiles = false;
    return html`</form>`;
  };

  readonly token: Form['token'] = () => (this.#session ? hidden(TOKEN_FIELD, this.#session.csrfToken()) : EMPTY_HTML);

  readonly input: Form['input'] = (name, { type = 'text', ...options } = {}) => {
    if (type === 'textarea') return this.textarea(name, options);
    if (type === 'checkbox' || type === 'radio') return this.#checkable(type, name, options);
    const { value, label: _, ...rest } = options;
    if (type === 'hidden') return hidden(controlName(name, false), textOf(value, type), rest);
    if (type === 'file' && this.#dropsFiles) {
      throwInvalidForm(
        `A browser would not send the file "${name}". Open its form with open(action, { files: true }).`,
      );
    }
    const shown = type === 'password' || type === 'file' ? undefined : textOf(this.#oldText(name) ?? value, type);
    const baseAttributes = {
      type,
      name: controlName(name, type === 'file' && Boolean(options.multiple)),
      value: shown,
    };
    return this.#field(type, name, options, (more) => html`<input${attributes(baseAttributes, ...more)}>`);
  };

  readonly textarea: Form['textarea'] = (name, options = {}) => {
    const text = textOf(this.#oldText(name) ?? options.value, 'textarea') ?? '';
    // A browser drops the first line break after the tag.
    const content = /^[\r\n]/.test(text) ? `\n${text}` : text;
    const baseAttributes = { name: controlName(name, false) };
    return this.#field(
      'textarea',
      name,
      options,
      (more) => html`<textarea${attributes(baseAttributes, ...more)}>${content}</textarea>`,
    );
  };

  readonly checkbox: Form['checkbox'] = (name, options = {}) => this.#checkable('checkbox', name, options);

  readonly select: Form['select'] = (name, choices, { placeholder, ...options } = {}) => {
    const selectedValues = this.#selectedValues(name, options, options.multiple === true);
    const all = [...(placeholder === undefined ? [] : [{ value: '', label: placeholder }]), ...listOf(choices)];
    const items = all.map(({ value, label, disabled }: Choice) => {
      const selected = selectedValues.includes(String(value));
      return html`<option${attributes({ value, selected, disabled })}>${label}</option>`;
    });
    const baseAttributes = { name: controlName(name, options.multiple === true) };
    return this.#field(
      'select',
      name,
      options,
      (more) => html`<select${attributes(baseAttributes, ...more)}>${items}</select>`,
    );
  };

  readonly radios: Form['radios'] = (name, choices, options = {}) => this.#group('radio', name, choices, options);

  readonly checkboxes: Form['checkboxes'] = (name, choices, options = {}) =>
    this.#group('checkbox', name, choices, options);

  readonly errors: Form['errors'] = (name = WHOLE_INPUT) => this.#errorsOf(name, splitFieldPath(name).join('-')).errors;

  readonly submit: Form['submit'] = (label = 'Submit', given) =>
    this.#templates.submit({
      control: (more) => html`<button${attributes({ type: 'submit' }, more, given)}>${label}</button>`,
    });

  #pageField(): Html {
    const { [EXCHANGE]: exchange, [CONTEXT]: context, path } = this.#request;
    if (!this.#session || !isPrefetch(exchange)) return EMPTY_HTML;
    const query = exchange.querystring && `?${exchange.querystring}`;
    return hidden(SENT_FROM, context.basePath(this.#request) + path + query);
  }

  #checkable(type: string, name: string, { checked, ...options }: FieldOptions): Html {
    const value = textOf(options.value, type) ?? 'on';
    const selectedValues = this.#selectedValues(
      name,
      { value: checked ? value : [], disabled: options.disabled },
      true,
    );
    const baseAttributes = { type, name: controlName(name, false), value, checked: selectedValues.includes(value) };
    return this.#field(type, name, options, (more) => html`<input${attributes(baseAttributes, ...more)}>`);
  }

  #field(type: string, name: string, options: FieldOptions, write: (more: (Attributes | undefined)[]) => Html): Html {
    const { label = labelFor(name), value: _, id: givenId, ...rest } = options;
    const id = this.#claimId(splitFieldPath(name).join('-'), givenId);
    const { errors, aria } = this.#errorsOf(name, id);
    const control = (more?: Attributes) => write([{ id }, more, rest, aria]);
    return this.#templates.field({ id, name, type, label, invalid: aria !== undefined, control, errors });
  }

  #group(type: 'radio' | 'checkbox', name: string, choices: Choices, options: FieldOptions): Html {
    const { label = labelFor(name), value: _, id: givenId, ...rest } = options;
    const id = this.#claimId(splitFieldPath(name).join('-'), givenId);
    const { errors, aria } = this.#errorsOf(name, id);
    const selectedValues = this.#selectedValues(name, options, type === 'checkbox');
    const shared = { name, type, invalid: aria !== undefined };
    const fields = listOf(choices).map(({ value, label: caption, disabled }) => {
      const baseAttributes = {
        type,
        name: controlName(name, type === 'checkbox'),
        value,
        id: this.#claimId(`${id}-${value}`),
      };
      const state = { checked: selectedValues.includes(String(value)), disabled };
      const control = (more?: Attributes) => html`<input${attributes(baseAttributes, more, rest, state, aria)}>`;
      return this.#templates.field({ ...shared, id: baseAttributes.id, label: caption, control, errors: EMPTY_HTML });
    });
    return this.#templates.group({ ...shared, id, label, fields, errors });
  }

  #errorsOf(name: string, fieldId: string): { errors: Html; aria?: Attributes } {
    const messages = this.#submission?.messages(name) ?? [];
    if (messages.length === 0) return { errors: EMPTY_HTML };
    const id = this.#claimId(`${fieldId}-errors`);
    return { errors: this.#templates.errors({ id, messages }), aria: { 'aria-invalid': true, 'aria-describedby': id } };
  }

  /** Returns an input's old value. Inputs that share a name such as `tags[]` get the old values in order. */
  #oldText(name: string): unknown {
    const old = this.#submission?.old(name);
    const at = this.#counts.get(name) ?? 0;
    this.#counts.set(name, at + 1);
    const value: unknown = Array.isArray(old) ? old[at] : old;
    return typeof value === 'object' ? undefined : value;
  }

  /**
   * Returns the values to mark as selected. Browsers omit unchecked controls, so with `missingMeansNone`, a field
   * missing from a failed submission shows nothing selected instead of its initial value.
   */
  #selectedValues(name: string, { value, disabled }: FieldOptions, missingMeansNone: boolean): (string | undefined)[] {
    const old = this.#submission?.old(name) ?? (this.#submission && missingMeansNone && !disabled ? [] : undefined);
    if (old === undefined) return [value].flat().map((one) => textOf(one, 'select'));
    return [old].flat().map((one) => (typeof one === 'object' ? undefined : textOf(one, 'select')));
  }

  #claimId(preferred: string, given?: string): string {
    const stem = preferred.replace(/[^\p{L}\p{N}_-]+/gu, '-');
    let id = given ?? stem;
    if (given === undefined) for (let count = 2; this.#ids.has(id); count++) id = `${stem}-${count}`;
    this.#ids.add(id);
    return id;
  }

  /** The CSRF token is a secret, so forms that submit to another origin must not include it. */
  #isSameOrigin(action = ''): boolean {
    const base = 'https://relative.invalid';
    if (!URL.canParse(action, base)) return false;
    const { origin } = new URL(action, base);
    return origin === base || isOwnOrigin(this.#request, origin);
  }
}

function throwInvalidForm(message: string): never {
  throw new BothwaysError('E_INVALID_FORM', message);
}

function hidden(name: string, value: string | undefined, rest?: Attributes): Html {
  return html`<input${attributes({ type: 'hidden', name, value }, rest)}>`;
}

/** The slice of an ISO date string that each input type expects. */
const DATE_PARTS: Readonly<Record<string, readonly [number, number]>> = {
  date: [0, 10],
  month: [0, 7],
  time: [11, 16],
  'datetime-local': [0, 16],
};

function textOf(value: unknown, type: string): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (!(value instanceof Date)) return String(value as string);
  return Number.isNaN(value.getTime()) ? undefined : value.toISOString().slice(...(DATE_PARTS[type] ?? []));
}

function listOf(choices: Choices): Choice[] {
  const entries = Symbol.iterator in choices ? [...choices] : Object.entries(choices);
  return entries.map((entry) => {
    if (typeof entry !== 'object') return { value: entry, label: String(entry) };
    return 'value' in entry ? entry : { value: entry[0], label: entry[1] };
  });
}
