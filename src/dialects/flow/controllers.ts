import { type Class, isClass, lineage } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import { type Action, methodsOf } from '../../controllers/invoke.js';
import { notesOf, type RouteDraft } from '../../controllers/notes.js';
import { normalName, shortName } from './class-names.js';
import type { Classes, FlowOptions } from './options.js';
import { type RouteValues, spell } from './values.js';

/** Where route values lead. */
export interface Target {
  /** What the controller is called in PHP, such as `My\Demo\Controller\ProductController`. */
  readonly controllerName: string;
  /** Such as `showAction`. */
  readonly actionName: string;
  /** `undefined` if no such class was passed or discovered. */
  readonly controller: Class | undefined;
  /** `undefined` if the controller is missing, or has no such action. */
  readonly action: Action | undefined;
}

/** Classes by their names in the spelling of {@link keyOf}. A name that several have is of no use. */
type Registry = Map<string, Set<Class>>;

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
      if (isClass(value)) register(this.#given, name, value);
      else for (const [inner, Class] of entriesOf(value)) register(this.#given, `${name}.Controller.${inner}`, Class);
    }
    for (const key of this.#given.keys()) this.#actionsOf(theOne(this.#given, key)!);
  }

  /** As in Flow, the controller is `Standard` and the action `index` unless the values say otherwise. */
  target(values: RouteValues): Target {
    const [packageKey, subpackage, name, action] = ['@package', '@subpackage', '@controller', '@action'].map((key) =>
      spell(values[key]),
    );
    const own = `${name || 'Standard'}Controller`;
    const namespace = [packageKey?.replaceAll('.', '\\'), subpackage, 'Controller'].filter(Boolean);
    const controllerName = [...namespace, own].join('\\');
    const controller =
      theOne(this.#given, keyOf(controllerName)) ??
      theOne(this.#given, keyOf(own)) ??
      theOne(this.#given, shortName(keyOf(own))) ??
      theOne(this.#discoveredByName(), shortName(keyOf(own)));
    const actionName = `${action || 'index'}Action`;
    const found = controller && this.#actionsOf(controller).get(actionName.toLowerCase());
    return { controllerName, actionName: found?.method ?? actionName, controller, action: found };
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
  refuseSkippedGuards(Controller, actions);
  // A subclass's methods come first, and must win over inherited ones that differ only in case.
  return new Map(
    actions.reverse().map((method) => [method.toLowerCase(), { owner: Controller, method, perRequest: true }]),
  );
}

/** Middleware belongs to a route. A Flow route gets none from decorators, and must not pass a guard in silence. */
function refuseSkippedGuards(Controller: Class, actions: readonly string[]): void {
  for (const note of lineage(Controller).flatMap(notesOf)) {
    const concerns = note.member === undefined ? actions.length > 0 : actions.includes(note.member.name);
    if (note.kind !== 'change' || !concerns) continue;
    const draft: RouteDraft = { methods: ['GET'], pattern: '/', middleware: [], without: [] };
    const { middleware, signed } = note.change(draft) ?? draft;
    if (middleware.length === 0 && !signed) continue;
    throw new BothwaysError(
      'E_INVALID_CONTROLLER',
      `A decorator guards the actions of ${Controller.name}, but Flow routes would not run it. Guard them in ` +
        `beforeRoute(), or with router.use() or router.before().\n  Declared at ${note.source.toString()}`,
    );
  }
}
