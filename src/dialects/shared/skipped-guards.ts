import type { Source } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import type { Action } from '../../controllers/invoke.js';
import { METHODS } from '../../http/methods.js';
import { decorate } from '../../routing/decorators/controller-routes.js';
import { ownerName } from './actions.js';

// A dialect can choose its method from the URL, after the route's middleware has run. It cannot run the guards that
// decorators put on that method, so the dialects refuse such methods.

type Decorated = ReturnType<typeof decorate>;

/** By owner, then by method. The callers pass only methods that exist, so a URL cannot make this grow. */
const decoratedByOwner = new WeakMap<object, Map<string, Decorated>>();

/**
 * Returns the decorator that keeps a URL from choosing an action, if there is one: it adds middleware or a signature
 * check, or confines the method to the command line.
 */
export function skippedGuardOf(action: Action): { source: Source } | undefined {
  const decorated = decoratedOf(action);
  return isGuarded(decorated) || decorated?.draft.when === 'cli' ? decorated : undefined;
}

/** Throws if a decorator guards the action. `source` is where the route was declared, and defaults to the decorator. */
export function assertNoSkippedGuard(action: Action, source?: Source): void {
  const decorated = decoratedOf(action);
  if (!isGuarded(decorated)) return;
  throwAt(
    'E_INVALID_CONTROLLER',
    `A decorator guards ${ownerName(action.owner)}.${action.method}, but only native routes would run it. ` +
      'Move the guard to beforeRoute(), router.use() or router.before().',
    source ?? decorated!.source,
  );
}

function isGuarded(decorated: Decorated): boolean {
  return Boolean(decorated?.draft.middleware.length || decorated?.draft.signed);
}

function decoratedOf(action: Action): Decorated {
  const byMethod = decoratedByOwner.get(action.owner) ?? new Map<string, Decorated>();
  decoratedByOwner.set(action.owner, byMethod);
  const key = `${action.perRequest} ${action.method}`;
  if (!byMethod.has(key)) byMethod.set(key, decorate(action, { methods: [...METHODS], pattern: '/' }));
  return byMethod.get(key);
}
