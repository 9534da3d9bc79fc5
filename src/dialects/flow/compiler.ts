import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import type { Injector } from '../../controllers/container.js';
import type { Part } from '../../pattern/pattern.js';
import type { PathMappingStore } from '../../stores/path-mappings/store.js';
import type { CompiledRoute, DynamicPart, PatternStep } from './compiled-route.js';
import type { Definition, FlowRoutePart } from './configuration/route-definition.js';
import type { NamedClasses } from './named-classes.js';
import type { CustomPart, PartTraits } from './parts/custom-part.js';
import { HandlerPart } from './parts/handler-part.js';
import type { PartContext } from './parts/name-bounds.js';
import { NamedObjectPart, ObjectPart } from './parts/object-part.js';
import { ObjectPath } from './parts/object-path.js';
import type { ObjectType } from './parts/object-type.js';
import { parseUriPattern } from './uri-pattern.js';
import { isNested, mapLeaves, TARGET_KEYS, valueAt, withoutValueAt } from './values.js';

/** What the names in `routeParts` are looked up in, and what those parts work with. */
export interface Supplies {
  readonly partHandlers: NamedClasses<object>;
  readonly objectTypes: NamedClasses<ObjectType>;
  readonly pathMappings: PathMappingStore;
  readonly injector: Injector;
}

/** Checks merged routes, and prepares them for matching and resolving. */
export class Compiler {
  readonly #supplies: Supplies;
  readonly #warnings = new Set<string>();

  constructor(supplies: Supplies) {
    this.#supplies = supplies;
  }

  compile(definitions: readonly Definition[]): CompiledRoute[] {
    refuseMixedMethods(definitions);
    const withHead = definitions.filter(({ route }) => route.httpMethods?.includes('HEAD'));
    const patternsWithHead = new Set(withHead.map(({ route }) => route.uriPattern));
    return definitions.map((definition, index) => {
      const { uriPattern, httpMethods = [] } = definition.route;
      const implied = httpMethods.includes('GET') && !patternsWithHead.has(uriPattern) ? ['HEAD'] : [];
      return this.#compileRoute(definition, index, httpMethods.length === 0 ? undefined : [...httpMethods, ...implied]);
    });
  }

  #compileRoute(definition: Definition, index: number, methods: string[] | undefined): CompiledRoute {
    const { route, source, patternSource } = definition;
    const defaults = mapLeaves(route.defaults ?? {});
    const parts = parseUriPattern(route.uriPattern, {
      source: patternSource,
      hasDefault: (name) => (valueAt(defaults, name.split('.')) ?? undefined) !== undefined,
      onUnclosed: (name) =>
        this.#warn('BOTHWAYS_FLOW_UNCLOSED_BRACE', `"{${name}" lacks its closing brace. Add a "}".`, source),
    });
    const steps = this.#stepsOf(parts, definition);
    const dynamicParts = steps.flatMap(({ part }) => part ?? []);
    this.#warnOfStrayParts(definition, dynamicParts);
    const { lifetime, tags } = route.cache ?? {};
    return {
      index,
      definition: route,
      source,
      parts,
      steps,
      dynamicParts,
      methods,
      defaults,
      hasNestedDefaults: Object.values(defaults).some(isNested),
      fixedValues: dynamicParts.reduce((rest, { keys }) => withoutValueAt(rest, keys), defaults),
      picksTarget: dynamicParts.some(({ name }) => TARGET_KEYS.includes(name)),
      isCustom: dynamicParts.some(({ custom }) => custom !== undefined),
      namedParts: dynamicParts.filter(({ custom }) => custom instanceof NamedObjectPart),
      caching: { tags, lifetime: typeof lifetime !== 'number' ? lifetime : lifetime ? `${lifetime}s` : undefined },
    };
  }

  #stepsOf(parts: readonly Part[], definition: Definition): PatternStep[] {
    const { defaults, routeParts, toLowerCase = true } = definition.route;
    const flat = parts.flatMap((outer) =>
      (outer.kind === 'optional' ? outer.parts : [outer]).map((part) => ({ part, outer })),
    );
    return flat.map(({ part, outer }, index): PatternStep => {
      const isOptional = outer.kind === 'optional';
      const sectionEnd = isOptional ? flat.findLastIndex((other) => other.outer === outer) + 1 : 0;
      const opensSection = isOptional && outer.parts[0] === part;
      if (part.kind === 'text') return { text: part.text, part: undefined, sectionEnd, opensSection };

      const name = (part as { name: string }).name;
      const keys = name.split('.');
      const settings = (valueAt(routeParts, [name]) ?? {}) as FlowRoutePart;
      const next = flat[index + 1];
      const traits: PartTraits = {
        name,
        splitString: next?.part.kind === 'text' ? next.part.text : '',
        lowerCase: name.startsWith('@') || (settings.toLowerCase ?? toLowerCase),
        defaultValue: valueAt(defaults, keys) ?? undefined,
      };
      const custom = this.#customPart(settings, traits, surroundingsOf(part, outer, parts), definition);
      return { text: undefined, part: { ...traits, keys, custom }, sectionEnd, opensSection };
    });
  }

  #customPart(
    settings: FlowRoutePart,
    traits: PartTraits,
    surroundings: PartContext,
    { partSources, source }: Definition,
  ): CustomPart | undefined {
    const { partHandlers, objectTypes, pathMappings: store, injector } = this.#supplies;
    const { handler, options = {}, objectType, uriPattern } = settings;
    const at = (key: keyof FlowRoutePart) => partSources[`${traits.name} ${key}`] ?? source;
    if (handler !== undefined) {
      const Handler =
        typeof handler === 'string' ? partHandlers.find(handler, 'E_FLOW_UNKNOWN_HANDLER', at('handler')) : handler;
      return new HandlerPart(Handler, { ...traits, options }, injector, at('handler'));
    }
    if (objectType === undefined) {
      if (!uriPattern) return undefined;
      const problem = `The route part "${traits.name}" has a uriPattern, but no object to fill it. Add an "objectType".`;
      throwAt('E_INVALID_OPTION', problem, at('uriPattern'));
    }
    const type = objectTypes.find(objectType, 'E_FLOW_UNKNOWN_OBJECT_TYPE', at('objectType'));
    const pattern = uriPattern ?? type.identity?.map((property) => `{${property}}`).join('/');
    if (!pattern) return new ObjectPart(type, traits);
    const path = new ObjectPath(pattern, at('uriPattern'));
    return new NamedObjectPart(type, traits, { objectType: objectType.replace(/^\\/, ''), path, store, surroundings });
  }

  /** Subroutes inherit parts that they do not use, so only one that looks like a slip of the pen is worth a word. */
  #warnOfStrayParts({ route: { routeParts = {} }, source }: Definition, parts: readonly DynamicPart[]): void {
    const names = parts.map(({ name }) => name);
    const bare = names.filter((name) => !Object.hasOwn(routeParts, name));
    for (const stray of Object.keys(routeParts).filter((name) => !names.includes(name))) {
      const hint = didYouMean(stray, bare);
      if (hint)
        this.#warn('BOTHWAYS_FLOW_UNUSED_PART', `The pattern has no part "${stray}" for routeParts.${hint}`, source);
    }
  }

  /** Once, however often the route is included. */
  #warn(code: string, problem: string, source: string): void {
    const message = `${problem} Declared at ${source}`;
    if (!this.#warnings.has(message)) process.emitWarning(message, { code });
    this.#warnings.add(message);
  }
}

/** `outer` is the part itself, or its optional section. */
function surroundingsOf(part: Part, outer: Part, parts: readonly Part[]): PartContext {
  const inSection = outer.kind === 'optional' ? outer.parts.slice(outer.parts.indexOf(part) + 1) : [];
  const before = parts[parts.indexOf(outer) - 1];
  const second = before?.kind === 'optional' ? before.parts[1] : undefined;
  const opener = second?.kind === 'text' ? second.text : undefined;
  return { opener, ...followersAmong([...inSection, ...parts.slice(parts.indexOf(outer) + 1)]) };
}

/** What the rest of a pattern can start with. */
function followersAmong([next, ...others]: readonly Part[]): PartContext {
  if (next?.kind === 'text') return { texts: [next.text], mayBeLast: false };
  if (next?.kind !== 'optional') return { texts: [], mayBeLast: true };
  const { texts, mayBeLast } = followersAmong(others);
  return { texts: [...followersAmong(next.parts).texts, ...texts], mayBeLast };
}

function refuseMixedMethods(definitions: readonly Definition[]): void {
  const first = new Map<string, Definition>();
  const isLimited = ({ route }: Definition) => Boolean(route.httpMethods?.length);
  for (const definition of definitions) {
    const { uriPattern } = definition.route;
    const earlier = first.get(uriPattern) ?? definition;
    first.set(uriPattern, earlier);
    if (isLimited(earlier) === isLimited(definition)) continue;
    const problem = `The pattern '${uriPattern}' is declared both with and without "httpMethods", here and at ${earlier.source}.`;
    throwAt('E_DUPLICATE_ROUTE', `${problem} Give both routes their methods.`, definition.source);
  }
}
