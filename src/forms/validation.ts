import { rule, shape } from '../common/options.js';
import type { Step } from '../http/step.js';
import type { ValidationRules, Validator } from './validator.js';

/** The router's `validation` option. */
export interface ValidationOptions {
  /** The response status for invalid input, from 400 to 499. Defaults to 400; many APIs prefer 422. */
  status?: number | undefined;
}

export const validationOptions = shape<ValidationOptions>({
  status: rule('a status from 400 to 499', (value) => Number.isInteger(value) && /^4\d\d$/.test(String(value))),
});

/** The pipeline step that validates input and sets `request.data`. The validator is imported on first use. */
export function validationStep(rules: ValidationRules): Step {
  let validator: Validator | undefined;
  return {
    wrap: (next) => (request) => {
      if (validator !== undefined) return validator.run(request, next);
      return import('./validator.js').then(({ Validator }) => (validator ??= new Validator(rules)).run(request, next));
    },
  };
}
