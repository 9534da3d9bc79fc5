import { type Class, isClass } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import { type Action, methodsOf } from '../../controllers/invoke.js';
import { normalName, shortName } from '../shared/class-names.js';
import { refuseSkippedGuard, skippedGuardOf } from '../shared/skipped-guards.js';
import type { Classes, FlowOptions } from './options.js';
import { type RouteValues, routeValueText, TARGET_KEYS } from './values.js';

/** Where route values lead. */
export interface Target {
  /** What the controller is called in PHP, such as `My\Demo\Controller\ProductController`. */
  readonly controllerName: string;
  /** Such as `showAction`. */
  readonly actionName: string;
  /** `undefined` if no such class was passed or discovered. */
  readonly controller: Class | undefined;
  /** `undefined` if the controller is missing, or has no such action that a Flow route may run. */
  readonly action: Action | undefined;
}

/** Classes by their names in the spelling of {@link keyOf}. A name that several have is of no use. */
type Registry = Map<string, Set<Class>>;

/** The one spelling that a URL has for each. With a second, a request could pass a guard on the path. */
const SPELLINGS = Object.entries({
  '@package': /^[^\\./]+(?:\.[^\\./]+)*$/,
  '@subpackage': /^[^\\./]+$/,
  '@controller': /^[^\\./]+(?:\\[^\\./]+)*$/,
});
/** Whether a name has a package in it. */
const QUALIFIED = /\\controller\\/;

/** The classes that route values can lead to. Nothing else is ever looked up, whatever a URL says. */
export class Controllers {
  readonly #given: Registry = new Map();
  readonly #discovered: ReadonlySet<Class>;
  #ofDiscovery = { count: 0, registry: new Map() as Registry };
  readonly #actions = new Map<Class, ReadonlyMap<string, Action>>();

  /** `discovered` may still grow. */
  constructor(given: NonNullable<FlowOptions['controllers']>, discovered: ReadonlySet<Class>) {
    this.#discovered = discovered;
    for (const [name, value] of entriesOf(given as Classes) as [string, Class | Classes][]) {
      if (isClass(value)) register(this.#given, withPackage(name, value), value);
      else for (const [inner, Class] of entriesOf(value)) register(this.#given, `${name}.Controller.${inner}`, Class);
    }
    for (const key of this.#given.keys()) {
      for (const action of this.#actionsOf(theOne(this.#given, key)!).values()) refuseSkippedGuard(action);
    }
  }

  /** Where the values of a route lead. What is not one of its `defaults` has come from the URL. */
  target(values: RouteValues, defaults: RouteValues): Target {
    const target = this.#find(values, defaults);
    return target.action && skippedGuardOf(target.action) ? { ...target, action: undefined } : target;
  }

  /** For a route whose defaults name its action. A discovered class is refused only if a route needs it. */
  check(defaults: RouteValues, source: string): void {
    const { action } = this.#find(defaults, defaults);
    if (action) refuseSkippedGuard(action, source);
  }

  /** As in Flow, the controller is `Standard` and the action `index` unless the values say otherwise. */
  #find(values: RouteValues, defaults: RouteValues): Target {
    const [packageKey, subpackage, name, action] = TARGET_KEYS.map((key) => routeValueText(values[key]));
    const own = `${name || 'Standard'}Controller`;
    const namespace = [packageKey?.replaceAll('.', '\\'), subpackage, 'Controller'].filter(Boolean);
    const controllerName = [...namespace, own].join('\\');
    const isFixed = (key: string) => !values[key] || values[key] === defaults[key];
    const isWellSpelt = SPELLINGS.every(
      ([key, spelling]) => isFixed(key) || spelling.test(routeValueText(values[key]) ?? ''),
    );
    const controller = isWellSpelt
      ? (theOne(this.#given, keyOf(controllerName)) ?? this.#ofAnyPackage(keyOf(own), isFixed('@controller')))
      : undefined;
    const actionName = `${action || 'index'}Action`;
    const found = controller && this.#actionsOf(controller).get(actionName.toLowerCase());
    return { controllerName, actionName: found?.method ?? actionName, controller, action: found };
  }

  /** Only a route itself may name another package, or a namespace that the class was not passed with. */
  #ofAnyPackage(key: string, isFixed: boolean): Class | undefined {
    if (!isFixed && QUALIFIED.test(key)) return undefined;
    const short = isFixed ? shortName(key) : key;
    return theOne(this.#given, key) ?? theOne(this.#given, short) ?? theOne(this.#discoveredByName(), short);
  }

  #discoveredByName(): Registry {
    if (this.#ofDiscovery.count !== this.#discovered.size) {
      const registry: Registry = new Map();
      for (const Class of this.#discovered)
        if (Class.name.endsWith('Controller')) register(registry, Class.name, Class);
      this.#ofDiscovery = { count: this.#discovered.size, registry };
    }
    return this.#ofDiscovery.registry;
  }

  #actionsOf(Controller: Class): ReadonlyMap<string, Action> {
    const actions = this.#actions.get(Controller) ?? actionsOf(Controller);
    this.#actions.set(Controller, actions);
    return actions;
  }
}

function entriesOf(classes: Classes): [string, Class][] {
  return Array.isArray(classes) ? classes.map((Class: Class) => [Class.name, Class]) : Object.entries(classes);
}

/** `Product` and `ProductController` are one name. */
function keyOf(name: string): string {
  return normalName(name).replace(/controller$/, '');
}

/** Reads the keys `My.Demo.Product`, `My.Demo/Product` and `My.Demo:Product`, and a bare `My.Demo`, as PHP names. */
function withPackage(key: string, Controller: Class): string {
  if (!/[.:]/.test(key) || QUALIFIED.test(normalName(key))) return key;
  const isPackage = /^\w+\.\w+$/.test(key) && shortName(keyOf(key)) !== keyOf(Controller.name);
  if (isPackage) return `${key}.Controller.${Controller.name}`;
  return key.replace(/(?<!^)[\\/:]+|\.(?=[^\\/:.]*$)/, '.Controller.');
}

function register(registry: Registry, name: string, Controller: Class): void {
  registry.set(keyOf(name), (registry.get(keyOf(name)) ?? new Set<Class>()).add(Controller));
}

function theOne(registry: Registry, key: string): Class | undefined {
  const [Controller, other] = registry.get(key) ?? [];
  if (other === undefined) return Controller;
  throw new BothwaysError(
    'E_AMBIGUOUS_CLASS',
    `Several controllers are called ${other.name}. Pass them by package: controllers: { 'My.Demo': [${other.name}] }.`,
  );
}

/** By lower-case name. Flow's own hooks, `initializeAction` and `initializeShowAction`, only look like actions. */
function actionsOf(Controller: Class): Map<string, Action> {
  const methods = methodsOf(Controller.prototype as object).filter((name) => /^[^_].*Action$/.test(name));
  const hooks = ['Action', ...methods].map((name) => `initialize${name}`.toLowerCase());
  const actions = methods.filter((name) => !hooks.includes(name.toLowerCase()));
  // A subclass's methods come first, and must win over inherited ones that differ only in case.
  return new Map(
    actions.reverse().map((method) => [method.toLowerCase(), { owner: Controller, method, perRequest: true }]),
  );
}
