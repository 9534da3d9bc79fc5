import type { Part } from '../../pattern/pattern.js';
import type { FlowRoute } from './configuration/route-definition.js';
import type { Caching, CustomPart, PartTraits } from './parts/custom-part.js';
import type { RouteValues } from './values.js';

interface Placed {
  /** For a step in an optional section, the index of the first step behind that section. Else 0. */
  readonly sectionEnd: number;
  /** Whether the step is the first of an optional section, and so decides whether the section is there. */
  readonly opensSection: boolean;
}

export interface StaticStep extends Placed {
  readonly text: string;
  readonly part: undefined;
}

export interface DynamicStep extends Placed {
  readonly text: undefined;
  readonly part: DynamicPart;
}

export interface DynamicPart extends PartTraits {
  /** The name, split at its dots. */
  readonly keys: readonly string[];
  readonly custom: CustomPart | undefined;
}

/** A pattern as Flow reads it: a flat run of parts, from left to right. */
export type PatternStep = StaticStep | DynamicStep;

/** A merged route, ready to match and to resolve. */
export interface CompiledRoute {
  readonly index: number;
  readonly definition: Omit<FlowRoute, 'subRoutes'>;
  readonly source: string;
  readonly parts: readonly Part[];
  readonly steps: readonly PatternStep[];
  readonly dynamicParts: readonly DynamicPart[];
  /** The methods that it serves, or `undefined` for all. */
  readonly methods: readonly string[] | undefined;
  readonly defaults: RouteValues;
  readonly hasNestedDefaults: boolean;
  /** The defaults that the pattern has no part for. A link has to name each of them. */
  readonly fixedValues: RouteValues;
  /** Whether the path has a say in which action runs. */
  readonly picksTarget: boolean;
  /** Whether a part has a handler or an object type. */
  readonly isCustom: boolean;
  /** The parts that stand for an object by a stored name. */
  readonly namedParts: readonly DynamicPart[];
  readonly caching: Caching;
}
