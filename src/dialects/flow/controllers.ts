import { type Class, isClass } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import { type Action, methodsOf } from '../../controllers/invoke.js';
import { normalName, shortName } from '../shared/class-names.js';
import { assertNoSkippedGuard, isGuarded } from '../shared/skipped-guards.js';
import type { CompiledRoute } from './compiled-route.js';
import type { ClassCollection, FlowOptions } from './options.js';
import { type RouteValues, routeValueText, TARGET_KEYS } from './values.js';

/** The controller and action that a set of route values selects. */
export interface Target {
  /** The controller's PHP class name, such as `My\Demo\Controller\ProductController`. */
  readonly controllerName: string;
  /** The method name, such as `showAction`. */
  readonly actionName: string;
  /** `undefined` if no such class was passed or discovered. */
  readonly controller: Class | undefined;
  /** `undefined` if the controller or the action is missing, or if Flow routes may not run the action. */
  readonly action: Action | undefined;
}

/** Classes indexed by {@link keyOf}. A key with several classes is ambiguous, and looking it up throws. */
type Registry = Map<string, Set<Class>>;

/** The only form that a URL may use for each value. An alternative spelling could bypass a path-based guard. */
const URL_FORMATS = Object.entries({
  '@package': /^[^\\./]+(?:\.[^\\./]+)*$/,
  '@subpackage': /^[^\\./]+$/,
  '@controller': /^[^\\./]+(?:\\[^\\./]+)*$/,
});
/** Matches a normalized class name that includes a package. */
const QUALIFIED = /\\controller\\/;

/** The allowlist of controllers. A URL can reach only classes that were passed in or discovered. */
export class Controllers {
  readonly #registered: Registry = new Map();
  readonly #discovered: ReadonlySet<Class>;
  #discoveryCache = { count: 0, registry: new Map() as Registry };
  readonly #actions = new Map<Class, ReadonlyMap<string, Action>>();

  /** `discovered` is a live set: classes can be added to it later. */
  constructor(given: NonNullable<FlowOptions['controllers']>, discovered: ReadonlySet<Class>) {
    this.#discovered = discovered;
    for (const [name, value] of entriesOf(given as ClassCollection) as [string, Class | ClassCollection][]) {
      if (isClass(value)) register(this.#registered, withPackage(name, value), value);
      else
        for (const [inner, Class] of entriesOf(value)) register(this.#registered, `${name}.Controller.${inner}`, Class);
    }
    for (const key of this.#registered.keys()) {
      for (const action of this.#actionsOf(findUnique(this.#registered, key)!).values()) assertNoSkippedGuard(action);
    }
  }

  /** The controllers that were passed in, or have been discovered so far. */
  get classes(): Class[] {
    return [...this.#registered.values(), ...this.#discoveredByName().values()].flatMap((classes) => [...classes]);
  }

  /** Finds the target of a route's values. A value that differs from `defaults` came from the URL and is untrusted. */
  target(values: RouteValues, defaults: RouteValues): Target {
    const target = this.#find(values, defaults);
    return target.action && isGuarded(target.action) ? { ...target, action: undefined } : target;
  }

  /** The actions that a route can select, among the controllers known so far. */
  choicesOf({ defaults, dynamicParts }: CompiledRoute): Action[] {
    const picked = TARGET_KEYS.filter((key) => dynamicParts.some(({ name }) => name === key));
    const picksClass = picked.some((key) => key !== '@action');
    const classes = picksClass ? this.classes : [this.#find(defaults, defaults).controller ?? []].flat();
    const named = `${routeValueText(defaults['@action']) || 'index'}Action`.toLowerCase();
    return classes.flatMap((Controller) => {
      const actions = this.#actionsOf(Controller);
      return picked.includes('@action') ? [...actions.values()] : (actions.get(named) ?? []);
    });
  }

  /**
   * Throws if the action in a route's defaults has a guard decorator. Discovered classes are checked here, not in the
   * constructor, so that they fail only when a route uses them.
   */
  check(defaults: RouteValues, source: string): void {
    const { action } = this.#find(defaults, defaults);
    if (action) assertNoSkippedGuard(action, source);
  }

  /** As in Flow, the controller defaults to `Standard` and the action to `index`. */
  #find(values: RouteValues, defaults: RouteValues): Target {
    const [packageKey, subpackage, name, action] = TARGET_KEYS.map((key) => routeValueText(values[key]));
    const className = `${name || 'Standard'}Controller`;
    const namespace = [packageKey?.replaceAll('.', '\\'), subpackage, 'Controller'].filter(Boolean);
    const controllerName = [...namespace, className].join('\\');
    const isFixed = (key: string) => !values[key] || values[key] === defaults[key];
    const isWellFormed = URL_FORMATS.every(
      ([key, format]) => isFixed(key) || format.test(routeValueText(values[key]) ?? ''),
    );
    const controller = isWellFormed
      ? (findUnique(this.#registered, keyOf(controllerName)) ??
        this.#findInAnyPackage(keyOf(className), isFixed('@controller')))
      : undefined;
    const actionName = `${action || 'index'}Action`;
    const found = controller && this.#actionsOf(controller).get(actionName.toLowerCase());
    return { controllerName, actionName: found?.method ?? actionName, controller, action: found };
  }

  /**
   * Finds a controller regardless of package. Only a name from the route's defaults (`isFixed`), never one from the
   * URL, may include another package or a namespace that the class was not registered with.
   */
  #findInAnyPackage(key: string, isFixed: boolean): Class | undefined {
    if (!isFixed && QUALIFIED.test(key)) return undefined;
    const short = isFixed ? shortName(key) : key;
    return (
      findUnique(this.#registered, key) ??
      findUnique(this.#registered, short) ??
      findUnique(this.#discoveredByName(), short)
    );
  }

  #discoveredByName(): Registry {
    if (this.#discoveryCache.count !== this.#discovered.size) {
      const registry: Registry = new Map();
      for (const Class of this.#discovered)
        if (Class.name.endsWith('Controller')) register(registry, Class.name, Class);
      this.#discoveryCache = { count: this.#discovered.size, registry };
    }
    return this.#discoveryCache.registry;
  }

  #actionsOf(Controller: Class): ReadonlyMap<string, Action> {
    const actions = this.#actions.get(Controller) ?? actionsOf(Controller);
    this.#actions.set(Controller, actions);
    return actions;
  }
}

function entriesOf(classes: ClassCollection): [string, Class][] {
  return Array.isArray(classes) ? classes.map((Class: Class) => [Class.name, Class]) : Object.entries(classes);
}

/** Returns the registry key for a name. `Product` and `ProductController` have the same key. */
function keyOf(name: string): string {
  return normalName(name).replace(/controller$/, '');
}

/** Expands the shorthands `My.Demo.Product`, `My.Demo/Product`, `My.Demo:Product` and `My.Demo` to PHP names. */
function withPackage(key: string, Controller: Class): string {
  if (!/[.:]/.test(key) || QUALIFIED.test(normalName(key))) return key;
  const isPackage = /^\w+\.\w+$/.test(key) && shortName(keyOf(key)) !== keyOf(Controller.name);
  if (isPackage) return `${key}.Controller.${Controller.name}`;
  return key.replace(/(?<!^)[\\/:]+|\.(?=[^\\/:.]*$)/, '.Controller.');
}

function register(registry: Registry, name: string, Controller: Class): void {
  registry.set(keyOf(name), (registry.get(keyOf(name)) ?? new Set<Class>()).add(Controller));
}

function findUnique(registry: Registry, key: string): Class | undefined {
  const [Controller, other] = registry.get(key) ?? [];
  if (other === undefined) return Controller;
  throw new BothwaysError(
    'E_AMBIGUOUS_CLASS',
    `Several controllers are called ${other.name}. Pass them by package: controllers: { 'My.Demo': [${other.name}] }.`,
  );
}

/**
 * Indexes a controller's actions by lower-case name. Excludes Flow's hooks, such as `initializeAction` and
 * `initializeShowAction`, which also end in `Action`.
 */
function actionsOf(Controller: Class): Map<string, Action> {
  const methods = methodsOf(Controller.prototype as object).filter((name) => /^[^_].*Action$/.test(name));
  const hooks = ['Action', ...methods].map((name) => `initialize${name}`.toLowerCase());
  const actions = methods.filter((name) => !hooks.includes(name.toLowerCase()));
  // Subclass methods are listed first. Reverse, so they override inherited methods that differ only in case.
  return new Map(
    actions.reverse().map((method) => [method.toLowerCase(), { owner: Controller, method, perRequest: true }]),
  );
}
