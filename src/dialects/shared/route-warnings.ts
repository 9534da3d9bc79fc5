import type { Source } from '../../common/call-site.js';
import type { DeclarationWarning } from '../../common/warnings.js';
import type { Action } from '../../controllers/invoke.js';
import { skippedOptionWarnings } from '../../routing/decorator-guards.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { ownerName } from './actions.js';
import { declaredName } from './php-names.js';
import { decorationOf, isGuarded, MOVE_GUARD, plainGuardOf } from './skipped-guards.js';

/**
 * Warns of the checks that a dialect's route does not make on the methods that it can call. `choices` are the methods
 * that it finds only during a request, which `declareIn` has not seen.
 */
export function warnOfSkippedChecks(
  { declaration, options, scope }: RouteRecord,
  choices: readonly Action[] = [],
): void {
  const { action, source } = declaration;
  const owners = new Set([...choices, ...(action ? [action] : [])].map(({ owner }) => owner));
  const found = [...owners].flatMap((owner) => overriddenHookWarnings(owner, source));
  for (const choice of choices) {
    const draft = decorationOf(choice)?.draft;
    if (draft === undefined || plainGuardOf(choice)) continue;
    if (isGuarded(choice)) found.push(refusedMethodWarning(choice, source));
    // The dialects do enforce `when: 'cli'`.
    else if (draft.when !== 'cli') found.push(...skippedOptionWarnings(choice, draft, options, source));
  }
  for (const warning of found) scope.definition.settings.warnings.add(warning);
}

function refusedMethodWarning({ owner, method }: Action, source: Source): DeclarationWarning {
  return {
    code: 'BOTHWAYS_DECORATOR_GUARD',
    problem: `Decorators guard ${ownerName(owner)}.${method}. This route cannot run them, so it answers 404.`,
    remedy: MOVE_GUARD,
    source,
  };
}

/** In PHP a subclass's `beforeroute` overrides its parent's `beforeRoute`. In JavaScript they are two methods. */
function overriddenHookWarnings(owner: object, source: Source): DeclarationWarning[] {
  const holders = (typeof owner === 'function' ? [owner.prototype, owner] : [owner]) as Record<string, unknown>[];
  return holders.flatMap((holder) =>
    ['beforeRoute', 'afterRoute'].flatMap((hook) => {
      const inherited = [hook, hook.toLowerCase()].find((name) => name in holder);
      const own = declaredName(holder, hook);
      if (inherited === undefined || own === inherited || String(holder[own]).includes(`.${inherited}`)) return [];
      return {
        code: 'BOTHWAYS_OVERRIDDEN_HOOK',
        problem: `${ownerName(owner)}.${own} overrides the inherited ${inherited}, which therefore does not run.`,
        remedy: `Call super.${inherited}() in it. If it is meant to replace that one, spell it ${inherited}.`,
        source,
      };
    }),
  );
}
