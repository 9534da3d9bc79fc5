import { CallSite, type Source } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import { MountedScope } from './mounted-scope.js';
import { RouteRecord } from './route-record.js';
import { RouteTable } from './route-table.js';
import type { Declaration, ScopeDefinition } from './scope-definition.js';

interface Registration {
  readonly scope: MountedScope;
  readonly table: RouteTable;
}

/**
 * A router or group in the declaration tree, with its routes and child nodes. A node is registered in its own router's
 * table, and once more for each mount that includes that router. Additions go to all of those tables immediately, so a
 * duplicate route throws at the line that declares it.
 */
export class ScopeNode {
  readonly definition: ScopeDefinition;
  /** Index 0 is the declaring router; the rest are mounts. */
  #registrations: Registration[] = [];
  #contents: (Declaration | ScopeNode)[] = [];

  constructor(definition: ScopeDefinition) {
    this.definition = definition;
  }

  /** Creates the root node and the route table of a new router. */
  static root(definition: ScopeDefinition): { node: ScopeNode; table: RouteTable } {
    const node = new ScopeNode(definition);
    const table = new RouteTable(new MountedScope(definition));
    node.register({ scope: table.root, table });
    return { node, table };
  }

  /** This node's MountedScope in the router that declared it. */
  get scope(): MountedScope {
    return this.#registrations[0]!.scope;
  }

  /** This node's MountedScope in each router that mounts it. */
  get mounts(): MountedScope[] {
    return this.#registrations.slice(1).map(({ scope }) => scope);
  }

  declare(declaration: Declaration): RouteRecord {
    const routes = this.#registrations.map(({ scope }) => new RouteRecord(declaration, scope));
    if (routes.length === 1) this.#registrations[0]!.table.prepare(routes)();
    else commit(routes.map((route, index) => [this.#registrations[index]!.table, route]));
    this.#contents.push(declaration);
    return routes[0]!;
  }

  /** Attaches a group, or another router's root, as a child. This is atomic: on a conflict, nothing is added. */
  attach(inner: ScopeNode): ScopeNode {
    const registrations: [ScopeNode, Registration][] = [];
    const records: [RouteTable, RouteRecord][] = [];
    const visit = (node: ScopeNode, outer: MountedScope, table: RouteTable) => {
      if (outer.lineage.some(({ definition }) => definition === node.definition)) {
        throwAt('E_MOUNT_CYCLE', 'A router cannot be mounted inside itself.', new CallSite());
      }
      const scope = new MountedScope(node.definition, outer);
      registrations.push([node, { scope, table }]);
      for (const item of node.contents) {
        if (isNode(item)) visit(item, scope, table);
        else records.push([table, new RouteRecord(item, scope)]);
      }
    };
    for (const { scope, table } of this.#registrations) visit(inner, scope, table);
    commit(records);
    for (const [node, registration] of registrations) node.register(registration);
    for (const [node] of registrations) node.warnOfUnsharedRoutes();
    this.#contents.push(inner);
    return inner;
  }

  /**
   * Removes a declaration, or every mount of a router, from this node and the nodes inside it, and so from every table
   * that includes them. Returns whether it found any.
   */
  remove(target: Declaration | ScopeNode): boolean {
    // A mount is a group whose only content is the root of the mounted router.
    const isMountOfTarget = (node: ScopeNode) => isNode(target) && target.scope.isRouter && node.contents[0] === target;
    const found = this.#contents.filter((item) => (isNode(item) ? isMountOfTarget(item) : item === target));
    this.#contents = this.#contents.filter((item) => !found.includes(item));
    for (const item of found) {
      if (isNode(item)) item.unmount();
      else for (const { table } of this.#registrations) table.removeRoutes(({ declaration }) => declaration === item);
    }
    const foundInside = this.#contents.filter(isNode).filter((node) => node.remove(target));
    return found.length + foundInside.length > 0;
  }

  /** Takes this node, which is a mount, and everything inside it out of every table. */
  unmount(): void {
    for (const { scope, table } of this.#registrations) {
      table.removeScope(scope);
      this.unregister(scope);
    }
  }

  /** Warns if this is a router with adopted routes inside a router that has none. Mounting does not pass them on. */
  warnOfUnsharedRoutes(source?: Source): void {
    const [own, ...mounts] = this.#registrations;
    if (own!.scope !== own!.table.root || !own!.table.adopted || mounts.every(({ table }) => table.adopted)) return;
    own!.scope.rootSettings.warnings.add({
      code: 'BOTHWAYS_MOUNTED_ADOPTER',
      problem: 'This router is mounted in another, whose list and links do not include the routes that it adopted.',
      remedy: 'Call adopt() and with() on the outermost router.',
      source: source ?? new CallSite(),
    });
  }

  /** Edits the definition, and invalidates the cached pipelines of every router that serves this node. */
  change(edit: (definition: ScopeDefinition) => void): void {
    edit(this.definition);
    for (const { table } of this.#registrations) table.invalidate();
  }

  // These can't be #private, because a mounted router's node may come from another copy of the library.
  private get contents(): readonly (Declaration | ScopeNode)[] {
    return this.#contents;
  }

  private register(registration: Registration): void {
    this.#registrations.push(registration);
    registration.table.scopes.push(registration.scope);
  }

  private unregister(mount: MountedScope): void {
    this.#registrations = this.#registrations.filter(({ scope }) => !scope.lineage.includes(mount));
    for (const node of this.#contents.filter(isNode)) node.unregister(mount);
  }
}

function isNode(item: Declaration | ScopeNode): item is ScopeNode {
  return 'definition' in item;
}

function commit(records: readonly (readonly [RouteTable, RouteRecord])[]): void {
  const tables = [...new Set(records.map(([table]) => table))];
  const additions = tables.map((table) =>
    table.prepare(records.flatMap(([owner, route]) => (owner === table ? route : []))),
  );
  for (const add of additions) add();
}
