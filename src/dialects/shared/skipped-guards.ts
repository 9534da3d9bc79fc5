import type { Source } from '../../common/call-site.js';
import { type Class, isClass, lineage } from '../../common/class.js';
import { throwAt } from '../../common/throw-at.js';
import type { Action } from '../../controllers/invoke.js';
import { METHODS } from '../../http/methods.js';
import { type DecoratorMetadata, ownMetadataOf, type RouteDraft } from '../../routing/decorators/metadata.js';
import { ownerName } from './actions.js';

// Guard decorators apply only to routes that are declared with decorators. A dialect route to the same method would
// bypass those guards, so the dialects use this module to detect that case.

const guardsByClass = new WeakMap<Class, readonly DecoratorMetadata[]>();

/** Returns the decorator that guards an action with middleware or a signature check, if there is one. */
export function skippedGuardOf({ owner, method }: Action): DecoratorMetadata | undefined {
  const Owner = isClass(owner) ? owner : owner.constructor;
  if (!isClass(Owner)) return undefined;
  const guards = guardsByClass.get(Owner) ?? lineage(Owner).flatMap(ownMetadataOf).filter(isGuard);
  guardsByClass.set(Owner, guards);
  return guards.find(({ member }) => member === undefined || member.name === method);
}

/** Throws if a decorator guards the action. `source` is where the route was declared, and defaults to the decorator. */
export function assertNoSkippedGuard(action: Action, source?: Source): void {
  const guard = skippedGuardOf(action);
  if (guard === undefined) return;
  throwAt(
    'E_INVALID_CONTROLLER',
    `A decorator guards ${ownerName(action.owner)}.${action.method}, but only routes from router.controller() would ` +
      'run it. Move the guard to beforeRoute(), router.use() or router.before().',
    source ?? guard.source,
  );
}

function isGuard(metadata: DecoratorMetadata): boolean {
  const draft: RouteDraft = { methods: [...METHODS], pattern: '/', middleware: [], without: [] };
  const options =
    metadata.kind === 'change' ? (metadata.change(draft) ?? draft) : metadata.kind === 'route' ? metadata.options : {};
  return Boolean(options.middleware?.length || options.signed);
}
