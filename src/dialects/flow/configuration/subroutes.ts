import { shortPath } from '../../../common/call-site.js';
import { didYouMean } from '../../../common/nearest.js';
import { throwAt } from '../../../common/throw-at.js';
import { toUriText } from '../../../uri/binding-value.js';
import { deepMerge, mapLeaves } from '../values.js';
import type { ConfigurationFolder } from './folders.js';
import { readRoutes } from './read-routes.js';
import type { FlowDefinition, Include, UnmergedDefinition } from './route-definition.js';

const MAX_ROUTES = 20_000;
const MAX_NESTING = 99;
/** The maximum length of a string after substitution. A placeholder used twice doubles the length at each level. */
const MAX_LENGTH = 4000;

/** Reads the routes from every file with the given name, starting with the most specific context. */
export function routesIn(
  folder: ConfigurationFolder,
  name: string,
  contexts: readonly string[],
): Promise<UnmergedDefinition[]> {
  const paths = contexts.toReversed().flatMap((context) => folder.find(context, (found) => found === name));
  return folder.read(paths, ({ path, data, onUnknownKey }) =>
    readRoutes(data, () => `${shortPath(path)}:1`, onUnknownKey),
  );
}

/** A route, with one tree of subroutes for each key of its `subRoutes`. */
interface Branch {
  readonly parent: UnmergedDefinition;
  readonly subroutes: readonly Tree[];
}

interface Tree {
  readonly branches: readonly Branch[];
  /** The number of routes that merging will produce. */
  readonly count: number;
  merged?: FlowDefinition[];
}

/**
 * Expands each route with subroutes into every combination of parent and subroutes. The routes are counted first, so
 * the limit is enforced before any merging.
 */
export class Subroutes {
  readonly #packages: ReadonlyMap<string, ConfigurationFolder>;
  readonly #contexts: readonly string[];
  readonly #trees = new Map<string, Tree>();

  constructor(packages: ReadonlyMap<string, ConfigurationFolder>, contexts: readonly string[]) {
    this.#packages = packages;
    this.#contexts = contexts;
  }

  async merge(routes: readonly UnmergedDefinition[]): Promise<FlowDefinition[]> {
    return mergeTree(await this.#treeOf(routes, []));
  }

  /** `includeStack` lists the files that are currently being included, outermost first. */
  async #treeOf(routes: readonly UnmergedDefinition[], includeStack: readonly string[]): Promise<Tree> {
    const branches: Branch[] = [];
    let total = 0;
    for (const parent of routes) {
      const subroutes: Tree[] = [];
      for (const include of parent.includes) subroutes.push(await this.#load(include, includeStack));
      if (subroutes.some((tree) => tree.count === 0)) continue;
      total += subroutes.reduce((product, tree) => product * tree.count, 1);
      if (total > MAX_ROUTES) {
        const remedy = 'Several subRoutes keys in one route give every combination: use fewer.';
        throwAt('E_FLOW_LIMIT', `This makes ${total} routes, and the limit is ${MAX_ROUTES}. ${remedy}`, parent.source);
      }
      branches.push({ parent, subroutes });
    }
    return { branches, count: total };
  }

  async #load(include: Include, includeStack: readonly string[]): Promise<Tree> {
    const { package: key, suffix = '', source } = include;
    const name = suffix === '' ? 'Routes.yaml' : `Routes.${suffix}.yaml`;
    const file = `${key}/${name}`;
    if (includeStack.includes(file)) {
      const cycle = [...includeStack.slice(includeStack.indexOf(file)), file].join(' → ');
      throwAt('E_FLOW_INCLUDE_CYCLE', `These files include each other in a cycle: ${cycle}. Remove one link.`, source);
    }
    if (includeStack.length >= MAX_NESTING) {
      throwAt('E_FLOW_LIMIT', `Subroutes nest over ${MAX_NESTING} deep. Include them more directly.`, source);
    }
    const tree =
      this.#trees.get(file) ??
      (await this.#treeOf(await routesIn(this.#folderWith(name, include), name, this.#contexts), [
        ...includeStack,
        file,
      ]));
    this.#trees.set(file, tree);
    return tree;
  }

  /** Throws if the package or file is unknown. A file that exists only in another context just adds no routes. */
  #folderWith(name: string, { package: key, source }: Include): ConfigurationFolder {
    const folder = this.#packages.get(key);
    if (folder === undefined) {
      const remedy = didYouMean(key, this.#packages.keys()) || ` Pass its folder: packages: { '${key}': '…' }.`;
      throwAt('E_FLOW_UNKNOWN_PACKAGE', `Unknown package "${key}".${remedy}`, source);
    }
    if (folder.names.includes(name)) return folder;
    const remedy = didYouMean(name, folder.names) || ' Create it, or correct the package or the suffix.';
    return throwAt('E_FILE_UNREADABLE', `There is no ${name} in ${folder.toString()}.${remedy}`, source);
  }
}

function mergeTree(tree: Tree): FlowDefinition[] {
  return (tree.merged ??= tree.branches.flatMap(({ parent, subroutes }) =>
    parent.includes.reduce<FlowDefinition[]>(
      (parents, include, index) =>
        mergeTree(subroutes[index]!).flatMap((child) => parents.map((one) => mergeRoute(one, child, include))),
      [parent],
    ),
  ));
}

function mergeRoute(
  parent: FlowDefinition,
  child: FlowDefinition,
  { key, variables = {}, source }: Include,
): FlowDefinition {
  const fill = (value: unknown) => (typeof value === 'string' ? replace(value, variables, source) : value);
  const { name = 'Unnamed Subroute', uriPattern, defaults, routeParts } = child.route;
  const outer = parent.route.uriPattern;
  if (uriPattern !== '' && !outer.includes(`<${key}>`)) {
    const problem = `The pattern '${outer}' has no place for the subroutes "${key}". Add <${key}> to it.`;
    throwAt('E_PATTERN_SYNTAX', problem, parent.patternSource);
  }
  const inner = replace(uriPattern, variables, source);
  const joined = replace(outer, { [key]: inner }, source);
  const route = deepMerge(parent.route, {
    ...child.route,
    name: replace(`${parent.route.name ?? 'Unnamed Route'} :: ${name}`, variables, source),
    uriPattern: inner === '' ? joined.replace(/\/+$/, '') : joined,
    ...(defaults && { defaults: mapLeaves(defaults, fill) }),
    ...(routeParts && { routeParts: mapLeaves(routeParts, fill) }),
  });
  return {
    route,
    source: child.source,
    patternSource: `${child.patternSource}, within ${parent.patternSource}`,
    partSources: { ...parent.partSources, ...child.partSources },
  };
}

function replace(text: string, values: Readonly<Record<string, unknown>>, source: string): string {
  const replaced = text.replace(/<([^<>]+)>/g, (placeholder, name: string) =>
    Object.hasOwn(values, name) ? (toUriText(values[name]) ?? '') : placeholder,
  );
  if (replaced.length <= Math.max(MAX_LENGTH, text.length)) return replaced;
  const problem = `With its placeholders replaced, a text has over ${MAX_LENGTH} characters. Repeat them less often.`;
  return throwAt('E_FLOW_LIMIT', problem, source);
}
