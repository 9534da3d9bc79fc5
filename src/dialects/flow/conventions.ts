import { andThen } from '../../common/awaitable.js';
import type { Source } from '../../common/call-site.js';
import type { Class } from '../../common/class.js';
import type { DeclarationWarning } from '../../common/warnings.js';
import type { Conventions } from '../../controllers/invoke.js';
import { isResponse } from '../../http/response.js';
import { phpHookNames } from '../shared/php-names.js';

/** Flow calls these around an action too, but with objects of its own that do not exist here. */
const UNCALLED_HOOKS = ['processRequest', 'initializeController', 'initializeView', 'callActionMethod'];

/** Runs Flow's hooks after `beforeRoute`: `initializeObject`, `initializeAction`, and then the action's own. */
export const FLOW_CONVENTIONS: Conventions = {
  hookNames: phpHookNames,
  initializersOf: (method) => ['initializeObject', 'initializeAction', `initialize${method}`],
  intercept: (call, role) => (role === 'initializer' ? andThen(call(), refusalIn) : call()),
};

/** Flow ignores what an initializer returns. Here only a result that can be nothing but a refusal counts. */
function refusalIn(result: unknown): unknown {
  const isFetchResponse = Object.prototype.toString.call(result) === '[object Response]';
  return result === false || typeof result === 'number' || isResponse(result) || isFetchResponse ? result : undefined;
}

export function uncalledHookWarnings(Controller: Class, source: Source): DeclarationWarning[] {
  return UNCALLED_HOOKS.flatMap((hook) => phpHookNames(Controller.prototype as object, hook)).map((method) => ({
    code: 'BOTHWAYS_FLOW_UNCALLED_HOOK',
    problem: `${Controller.name}.${method} is never called, so a check in it protects nothing.`,
    remedy: 'Move its code to initializeAction().',
    source,
  }));
}
