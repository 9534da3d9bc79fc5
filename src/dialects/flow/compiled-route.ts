import type { Part } from '../../pattern/pattern.js';
import type { FlowRoute } from './configuration/route-definition.js';
import type { CacheHints, CustomPart, PartConfig } from './parts/custom-part.js';
import type { RouteValues } from './values.js';

interface SectionPosition {
  /** For a step in an optional section, the index of the first step after the section. Otherwise 0. */
  readonly sectionEnd: number;
  /** Whether this is the first step of an optional section. That step decides whether the section is present. */
  readonly opensSection: boolean;
}

export interface StaticStep extends SectionPosition {
  readonly text: string;
  readonly part: undefined;
}

export interface DynamicStep extends SectionPosition {
  readonly text: undefined;
  readonly part: DynamicPart;
}

export interface DynamicPart extends PartConfig {
  /** The name, split at its dots. */
  readonly keys: readonly string[];
  readonly custom: CustomPart | undefined;
}

/** One step of a pattern. Flow matches a pattern as a flat list of steps, from left to right. */
export type PatternStep = StaticStep | DynamicStep;

/** A merged route, ready to match and to resolve. */
export interface CompiledRoute {
  readonly index: number;
  readonly definition: Omit<FlowRoute, 'subRoutes'>;
  readonly source: string;
  readonly parts: readonly Part[];
  readonly steps: readonly PatternStep[];
  readonly dynamicParts: readonly DynamicPart[];
  /** The HTTP methods that the route accepts, or `undefined` for all methods. */
  readonly methods: readonly string[] | undefined;
  readonly defaults: RouteValues;
  readonly hasNestedDefaults: boolean;
  /** The defaults that have no dynamic part in the pattern. A link's values must match them. */
  readonly fixedValues: RouteValues;
  /** Whether the path can select the package, subpackage, controller or action. */
  readonly hasDynamicTarget: boolean;
  /** Whether a part has a handler or an object type. */
  readonly isCustom: boolean;
  /** The object parts that use stored path mappings. */
  readonly mappedParts: readonly DynamicPart[];
  readonly cacheHints: CacheHints;
}
