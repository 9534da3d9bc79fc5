import type { Source } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import type { Action } from '../../controllers/invoke.js';
import { METHODS } from '../../http/methods.js';
import type { HttpRequest } from '../../http/request.js';
import { type Decoration, decorate } from '../../routing/decorators/controller-routes.js';
import type { DecoratorMetadata, RouteDraft } from '../../routing/decorators/metadata.js';
import type { RouteOptions } from '../../routing/route-options.js';
import { ownerName } from './actions.js';

// A dialect can choose its method from the URL, after the route's middleware has run. It cannot run the guards that
// decorators put on that method, so the dialects refuse such methods.

export const MOVE_GUARD = 'Move the guard to beforeRoute(), router.use() or router.before().';

/** By owner, then by method. The callers pass only methods that exist, so a URL cannot make this grow. */
const decorations = new WeakMap<object, Map<string, Decoration | undefined>>();

export function decorationOf(action: Action): Decoration | undefined {
  const byMethod = decorations.get(action.owner) ?? new Map<string, Decoration | undefined>();
  decorations.set(action.owner, byMethod);
  const key = `${action.perRequest} ${action.method}`;
  if (!byMethod.has(key)) byMethod.set(key, decorate(action, blankDraft()));
  return byMethod.get(key);
}

/** Whether decorators give an action middleware or a signature check. */
export function isGuarded(action: Action): boolean {
  return hasGuard(decorationOf(action)?.draft);
}

/** Whether decorators confine an action to the command line, and the request comes from elsewhere. */
export function needsCli(action: Action, request: HttpRequest): boolean {
  return !request.isCli && decorationOf(action)?.draft.when === 'cli';
}

/**
 * Returns a decorator that guards an action by itself, as `@WithMiddleware` does. Other guards come about only in
 * combination, as when a decorator adds middleware for a role that it finds in `meta`.
 */
export function plainGuardOf(action: Action): DecoratorMetadata | undefined {
  if (!isGuarded(action)) return undefined;
  return decorationOf(action)!.decorators.find((decorator) => {
    if (decorator.kind !== 'change') return decorator.kind === 'route' && hasGuard(decorator.options);
    const draft = blankDraft();
    return hasGuard(decorator.change(draft) ?? draft);
  });
}

/** Throws if the action has a plain guard. `source` is where the route was declared, and defaults to the decorator. */
export function assertNoSkippedGuard(action: Action, source?: Source): void {
  const guard = plainGuardOf(action);
  if (guard === undefined) return;
  throwAt(
    'E_INVALID_CONTROLLER',
    `A decorator guards ${ownerName(action.owner)}.${action.method}, but only native routes would run it. ` +
      MOVE_GUARD,
    source ?? guard.source,
  );
}

function hasGuard(options: RouteOptions | undefined): boolean {
  return Boolean(options?.middleware?.length || options?.signed);
}

function blankDraft(): RouteDraft {
  return { methods: [...METHODS], pattern: '/', middleware: [], without: [] };
}
