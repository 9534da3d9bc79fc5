import { CallSite } from '../common/call-site.js';
import { refuse } from '../common/refuse.js';
import { Place } from './place.js';
import { RouteRecord } from './route-record.js';
import type { Declaration, Scope } from './scope.js';
import { RouteTable } from './table.js';

interface Appearance {
  readonly place: Place;
  readonly table: RouteTable;
}

/**
 * A scope with what was declared in it. It appears in the table of its own router, and once more for each mount that
 * includes that router. Whatever is added goes to all of those at once, so a clash is an error where it is declared.
 */
export class Branch {
  readonly scope: Scope;
  /** The first is that in its own router. */
  readonly #appearances: Appearance[] = [];
  readonly #contents: (Declaration | Branch)[] = [];

  constructor(scope: Scope) {
    this.scope = scope;
  }

  /** The branch of a new router, and its table. */
  static root(scope: Scope): { branch: Branch; table: RouteTable } {
    const branch = new Branch(scope);
    const table = new RouteTable(new Place(scope));
    branch.appear({ place: table.root, table });
    return { branch, table };
  }

  /** Where the scope lies in its own router. */
  get place(): Place {
    return this.#appearances[0]!.place;
  }

  declare(declaration: Declaration): RouteRecord {
    const routes = this.#appearances.map(({ place }) => new RouteRecord(declaration, place));
    if (routes.length === 1) this.#appearances[0]!.table.prepare(routes)();
    else commit(routes.map((route, index) => [this.#appearances[index]!.table, route]));
    this.#contents.push(declaration);
    return routes[0]!;
  }

  /** Puts a group, or the root of another router, inside this branch. If anything clashes, nothing is added. */
  attach(inner: Branch): Branch {
    const appearances: [Branch, Appearance][] = [];
    const records: [RouteTable, RouteRecord][] = [];
    const visit = (branch: Branch, outer: Place, table: RouteTable) => {
      if (outer.lineage.some(({ scope }) => scope === branch.scope)) {
        refuse('E_MOUNT_CYCLE', 'A router cannot be mounted inside itself.', new CallSite());
      }
      const place = new Place(branch.scope, outer);
      appearances.push([branch, { place, table }]);
      for (const item of branch.contents) {
        if ('scope' in item) visit(item, place, table);
        else records.push([table, new RouteRecord(item, place)]);
      }
    };
    for (const { place, table } of this.#appearances) visit(inner, place, table);
    commit(records);
    for (const [branch, appearance] of appearances) branch.appear(appearance);
    this.#contents.push(inner);
    return inner;
  }

  /** Changes what the scope does around its routes, in every router that serves them. */
  change(edit: (scope: Scope) => void): void {
    edit(this.scope);
    for (const { table } of this.#appearances) table.invalidate();
  }

  // These two are not #private, because the branch of a mounted router may come from another copy of the library.
  private get contents(): readonly (Declaration | Branch)[] {
    return this.#contents;
  }

  private appear(appearance: Appearance): void {
    this.#appearances.push(appearance);
    appearance.table.places.push(appearance.place);
  }
}

function commit(records: readonly (readonly [RouteTable, RouteRecord])[]): void {
  const tables = [...new Set(records.map(([table]) => table))];
  const additions = tables.map((table) =>
    table.prepare(records.flatMap(([owner, route]) => (owner === table ? route : []))),
  );
  for (const add of additions) add();
}
