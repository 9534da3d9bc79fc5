import { CallSite } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import { MountedScope } from './mounted-scope.js';
import { RouteRecord } from './route-record.js';
import { RouteTable } from './route-table.js';
import type { Declaration, ScopeDefinition } from './scope-definition.js';

interface Appearance {
  readonly scope: MountedScope;
  readonly table: RouteTable;
}

/**
 * A scope with what was declared in it. It appears in the table of its own router, and once more for each mount that
 * includes that router. Whatever is added goes to all of those at once, so a clash is an error where it is declared.
 */
export class ScopeNode {
  readonly definition: ScopeDefinition;
  /** The first is that in its own router. */
  readonly #appearances: Appearance[] = [];
  readonly #contents: (Declaration | ScopeNode)[] = [];

  constructor(definition: ScopeDefinition) {
    this.definition = definition;
  }

  /** The branch of a new router, and its table. */
  static root(definition: ScopeDefinition): { node: ScopeNode; table: RouteTable } {
    const node = new ScopeNode(definition);
    const table = new RouteTable(new MountedScope(definition));
    node.appear({ scope: table.root, table });
    return { node, table };
  }

  /** Where the scope lies in its own router. */
  get scope(): MountedScope {
    return this.#appearances[0]!.scope;
  }

  declare(declaration: Declaration): RouteRecord {
    const routes = this.#appearances.map(({ scope }) => new RouteRecord(declaration, scope));
    if (routes.length === 1) this.#appearances[0]!.table.prepare(routes)();
    else commit(routes.map((route, index) => [this.#appearances[index]!.table, route]));
    this.#contents.push(declaration);
    return routes[0]!;
  }

  /** Puts a group, or the root of another router, inside this branch. If anything clashes, nothing is added. */
  attach(inner: ScopeNode): ScopeNode {
    const appearances: [ScopeNode, Appearance][] = [];
    const records: [RouteTable, RouteRecord][] = [];
    const visit = (node: ScopeNode, outer: MountedScope, table: RouteTable) => {
      if (outer.lineage.some(({ definition }) => definition === node.definition)) {
        throwAt('E_MOUNT_CYCLE', 'A router cannot be mounted inside itself.', new CallSite());
      }
      const scope = new MountedScope(node.definition, outer);
      appearances.push([node, { scope, table }]);
      for (const item of node.contents) {
        if ('definition' in item) visit(item, scope, table);
        else records.push([table, new RouteRecord(item, scope)]);
      }
    };
    for (const { scope, table } of this.#appearances) visit(inner, scope, table);
    commit(records);
    for (const [node, appearance] of appearances) node.appear(appearance);
    this.#contents.push(inner);
    return inner;
  }

  /** Changes what the scope does around its routes, in every router that serves them. */
  change(edit: (definition: ScopeDefinition) => void): void {
    edit(this.definition);
    for (const { table } of this.#appearances) table.invalidate();
  }

  // These two are not #private, because the branch of a mounted router may come from another copy of the library.
  private get contents(): readonly (Declaration | ScopeNode)[] {
    return this.#contents;
  }

  private appear(appearance: Appearance): void {
    this.#appearances.push(appearance);
    appearance.table.scopes.push(appearance.scope);
  }
}

function commit(records: readonly (readonly [RouteTable, RouteRecord])[]): void {
  const tables = [...new Set(records.map(([table]) => table))];
  const additions = tables.map((table) =>
    table.prepare(records.flatMap(([owner, route]) => (owner === table ? route : []))),
  );
  for (const add of additions) add();
}
