import { shortPath } from '../../../common/call-site.js';
import { didYouMean } from '../../../common/nearest.js';
import { throwAt } from '../../../common/throw-at.js';
import { textOf } from '../../../uri/binding-value.js';
import { mapLeaves, overlay } from '../values.js';
import { type Folder, readFiles } from './folders.js';
import { readRoutes } from './read-routes.js';
import type { Definition, Include, Unmerged } from './route-definition.js';

const MAX_ROUTES = 20_000;
const MAX_NESTING = 99;
/** Of a text with its placeholders replaced. One that is used twice doubles a text at each level. */
const MAX_LENGTH = 4000;

/** The routes of the files of that name, those of the most specific context first. */
export async function routesIn(folder: Folder, name: string, contexts: readonly string[]): Promise<Unmerged[]> {
  const paths = contexts.toReversed().flatMap((context) => folder.find(context, (found) => found === name));
  return (await readFiles(paths)).flatMap(({ path, data }) => readRoutes(data, () => `${shortPath(path)}:1`));
}

/** A route with the subroutes of each of its keys. */
interface Branch {
  readonly parent: Unmerged;
  readonly subroutes: readonly Tree[];
}

interface Tree {
  readonly branches: readonly Branch[];
  /** How many routes merging will give. */
  readonly count: number;
  merged?: Definition[];
}

/** Replaces each route that has subroutes by its combinations with them. All is counted before anything is merged. */
export class Subroutes {
  readonly #packages: ReadonlyMap<string, Folder>;
  readonly #contexts: readonly string[];
  readonly #trees = new Map<string, Tree>();

  constructor(packages: ReadonlyMap<string, Folder>, contexts: readonly string[]) {
    this.#packages = packages;
    this.#contexts = contexts;
  }

  async merge(routes: readonly Unmerged[]): Promise<Definition[]> {
    return mergeTree(await this.#treeOf(routes, []));
  }

  /** `trail` names the files that are being included, the outermost first. */
  async #treeOf(routes: readonly Unmerged[], trail: readonly string[]): Promise<Tree> {
    const branches: Branch[] = [];
    let total = 0;
    for (const parent of routes) {
      const subroutes: Tree[] = [];
      for (const include of parent.includes) subroutes.push(await this.#load(include, trail));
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

  async #load(include: Include, trail: readonly string[]): Promise<Tree> {
    const { package: key, suffix = '', source } = include;
    const name = suffix === '' ? 'Routes.yaml' : `Routes.${suffix}.yaml`;
    const file = `${key}/${name}`;
    if (trail.includes(file)) {
      const cycle = [...trail.slice(trail.indexOf(file)), file].join(' → ');
      throwAt('E_FLOW_INCLUDE_CYCLE', `These files include each other in a cycle: ${cycle}. Remove one link.`, source);
    }
    if (trail.length >= MAX_NESTING) {
      throwAt('E_FLOW_LIMIT', `Subroutes nest over ${MAX_NESTING} deep. Include them more directly.`, source);
    }
    const tree =
      this.#trees.get(file) ??
      (await this.#treeOf(await routesIn(this.#folderWith(name, include), name, this.#contexts), [...trail, file]));
    this.#trees.set(file, tree);
    return tree;
  }

  /** A file that only another context has is no fault: it adds no routes in this one. */
  #folderWith(name: string, { package: key, source }: Include): Folder {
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

function mergeTree(tree: Tree): Definition[] {
  return (tree.merged ??= tree.branches.flatMap(({ parent, subroutes }) =>
    parent.includes.reduce<Definition[]>(
      (parents, include, index) =>
        mergeTree(subroutes[index]!).flatMap((child) => parents.map((one) => mergeRoute(one, child, include))),
      [parent],
    ),
  ));
}

function mergeRoute(parent: Definition, child: Definition, { key, variables = {}, source }: Include): Definition {
  const fill = (value: unknown) => (typeof value === 'string' ? replace(value, variables, source) : value);
  const { name = 'Unnamed Subroute', uriPattern, defaults, routeParts } = child.route;
  const outer = parent.route.uriPattern;
  if (uriPattern !== '' && !outer.includes(`<${key}>`)) {
    const problem = `The pattern '${outer}' has no place for the subroutes "${key}". Add <${key}> to it.`;
    throwAt('E_PATTERN_SYNTAX', problem, parent.patternSource);
  }
  const inner = replace(uriPattern, variables, source);
  const joined = replace(outer, { [key]: inner }, source);
  const route = overlay(parent.route, {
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
    Object.hasOwn(values, name) ? (textOf(values[name]) ?? '') : placeholder,
  );
  if (replaced.length <= Math.max(MAX_LENGTH, text.length)) return replaced;
  const problem = `With its placeholders replaced, a text has over ${MAX_LENGTH} characters. Repeat them less often.`;
  return throwAt('E_FLOW_LIMIT', problem, source);
}
