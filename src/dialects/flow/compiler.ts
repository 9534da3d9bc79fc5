import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import type { Warnings } from '../../common/warnings.js';
import type { Injector } from '../../controllers/container.js';
import type { Part } from '../../pattern/pattern.js';
import type { PathMappingStore } from '../../stores/path-mappings/store.js';
import type { CompiledRoute, DynamicPart, PatternStep } from './compiled-route.js';
import type { FlowDefinition, FlowRoutePart } from './configuration/route-definition.js';
import type { NamedClasses } from './named-classes.js';
import type { CustomPart, PartConfig } from './parts/custom-part.js';
import { HandlerPart } from './parts/handler-part.js';
import { MappedObjectPart, ObjectPart } from './parts/object-part.js';
import { ObjectPath } from './parts/object-path.js';
import type { PartSurroundings } from './parts/object-path-bounds.js';
import type { ObjectType } from './parts/object-type.js';
import { parseUriPattern } from './uri-pattern.js';
import { isNested, mapLeaves, TARGET_KEYS, valueAt, withoutValueAt } from './values.js';

/** The registries and services that the compiler needs to build the parts in `routeParts`. */
export interface CompilerDependencies {
  readonly partHandlers: NamedClasses<object>;
  readonly objectTypes: NamedClasses<ObjectType>;
  readonly pathMappings: PathMappingStore;
  readonly injector: Injector;
  readonly warnings: Warnings;
}

/** Validates merged routes and compiles them for matching and link generation. */
export class Compiler {
  readonly #dependencies: CompilerDependencies;

  constructor(dependencies: CompilerDependencies) {
    this.#dependencies = dependencies;
  }

  compile(definitions: readonly FlowDefinition[]): CompiledRoute[] {
    assertConsistentMethods(definitions);
    const withHead = definitions.filter(({ route }) => route.httpMethods?.includes('HEAD'));
    const patternsWithHead = new Set(withHead.map(({ route }) => route.uriPattern));
    return definitions.map((definition, index) => {
      const { uriPattern, httpMethods = [] } = definition.route;
      const implied = httpMethods.includes('GET') && !patternsWithHead.has(uriPattern) ? ['HEAD'] : [];
      return this.#compileRoute(definition, index, httpMethods.length === 0 ? undefined : [...httpMethods, ...implied]);
    });
  }

  #compileRoute(definition: FlowDefinition, index: number, methods: string[] | undefined): CompiledRoute {
    const { route, source, patternSource } = definition;
    const defaults = mapLeaves(route.defaults ?? {});
    const parts = parseUriPattern(route.uriPattern, {
      source: patternSource,
      hasDefault: (name) => (valueAt(defaults, name.split('.')) ?? undefined) !== undefined,
      onUnclosed: (name) =>
        this.#dependencies.warnings.add({
          code: 'BOTHWAYS_FLOW_UNCLOSED_BRACE',
          problem: `"{${name}" lacks its closing brace.`,
          remedy: 'Add a "}".',
          source,
        }),
    });
    const steps = this.#stepsOf(parts, definition);
    const dynamicParts = steps.flatMap(({ part }) => part ?? []);
    this.#warnAboutUnusedParts(definition, dynamicParts);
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
      hasDynamicTarget: dynamicParts.some(({ name }) => TARGET_KEYS.includes(name)),
      isCustom: dynamicParts.some(({ custom }) => custom !== undefined),
      mappedParts: dynamicParts.filter(({ custom }) => custom instanceof MappedObjectPart),
      cacheHints: { tags, lifetime: typeof lifetime !== 'number' ? lifetime : lifetime ? `${lifetime}s` : undefined },
    };
  }

  #stepsOf(parts: readonly Part[], definition: FlowDefinition): PatternStep[] {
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
      const config: PartConfig = {
        name,
        splitString: next?.part.kind === 'text' ? next.part.text : '',
        lowerCase: name.startsWith('@') || (settings.toLowerCase ?? toLowerCase),
        defaultValue: valueAt(defaults, keys) ?? undefined,
      };
      const custom = this.#customPart(settings, config, surroundingsOf(part, outer, parts), definition);
      return { text: undefined, part: { ...config, keys, custom }, sectionEnd, opensSection };
    });
  }

  #customPart(
    settings: FlowRoutePart,
    config: PartConfig,
    surroundings: PartSurroundings,
    { partSources, source }: FlowDefinition,
  ): CustomPart | undefined {
    const { partHandlers, objectTypes, pathMappings: store, injector } = this.#dependencies;
    const { handler, options = {}, objectType, uriPattern } = settings;
    const at = (key: keyof FlowRoutePart) => partSources[`${config.name} ${key}`] ?? source;
    if (handler !== undefined) {
      const Handler =
        typeof handler === 'string' ? partHandlers.find(handler, 'E_FLOW_UNKNOWN_HANDLER', at('handler')) : handler;
      return new HandlerPart(Handler, { ...config, options }, injector, at('handler'));
    }
    if (objectType === undefined) {
      if (!uriPattern) return undefined;
      const problem =
        `The route part "${config.name}" has a uriPattern, but no object to fill it. ` + 'Add an "objectType".';
      throwAt('E_INVALID_OPTION', problem, at('uriPattern'));
    }
    const type = objectTypes.find(objectType, 'E_FLOW_UNKNOWN_OBJECT_TYPE', at('objectType'));
    const pattern = uriPattern ?? type.identity?.map((property) => `{${property}}`).join('/');
    if (!pattern) return new ObjectPart(type, config);
    const path = new ObjectPath(pattern, at('uriPattern'));
    return new MappedObjectPart(type, config, { objectType: objectType.replace(/^\\/, ''), path, store, surroundings });
  }

  /**
   * Warns about an unused `routeParts` entry only if it looks like a typo, because subroutes routinely inherit entries
   * that they do not use.
   */
  #warnAboutUnusedParts({ route: { routeParts = {} }, source }: FlowDefinition, parts: readonly DynamicPart[]): void {
    const names = parts.map(({ name }) => name);
    const unconfigured = names.filter((name) => !Object.hasOwn(routeParts, name));
    for (const unused of Object.keys(routeParts).filter((name) => !names.includes(name))) {
      const remedy = didYouMean(unused, unconfigured).trim();
      const problem = `The pattern has no part "${unused}" for routeParts.`;
      if (remedy) this.#dependencies.warnings.add({ code: 'BOTHWAYS_FLOW_UNUSED_PART', problem, remedy, source });
    }
  }
}

/** `outer` is the optional section that contains the part, or the part itself if it is required. */
function surroundingsOf(part: Part, outer: Part, parts: readonly Part[]): PartSurroundings {
  const inSection = outer.kind === 'optional' ? outer.parts.slice(outer.parts.indexOf(part) + 1) : [];
  const before = parts[parts.indexOf(outer) - 1];
  const second = before?.kind === 'optional' ? before.parts[1] : undefined;
  const precedingSeparator = second?.kind === 'text' ? second.text : undefined;
  return { precedingSeparator, ...followersAmong([...inSection, ...parts.slice(parts.indexOf(outer) + 1)]) };
}

/** Finds the static texts that the rest of a pattern can start with, and whether the rest can be empty. */
function followersAmong([next, ...others]: readonly Part[]): PartSurroundings {
  if (next?.kind === 'text') return { texts: [next.text], mayBeLast: false };
  if (next?.kind !== 'optional') return { texts: [], mayBeLast: true };
  const { texts, mayBeLast } = followersAmong(others);
  return { texts: [...followersAmong(next.parts).texts, ...texts], mayBeLast };
}

function assertConsistentMethods(definitions: readonly FlowDefinition[]): void {
  const first = new Map<string, FlowDefinition>();
  const isLimited = ({ route }: FlowDefinition) => Boolean(route.httpMethods?.length);
  for (const definition of definitions) {
    const { uriPattern } = definition.route;
    const earlier = first.get(uriPattern) ?? definition;
    first.set(uriPattern, earlier);
    if (isLimited(earlier) === isLimited(definition)) continue;
    const problem =
      `The pattern '${uriPattern}' is declared both with and without "httpMethods", ` +
      `here and at ${earlier.source}.`;
    throwAt('E_DUPLICATE_ROUTE', `${problem} Give both routes their methods.`, definition.source);
  }
}
