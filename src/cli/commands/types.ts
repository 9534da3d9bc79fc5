import { dirname, join, resolve } from 'node:path';
import { isBuiltIn } from '../../pattern/param-types.js';
import { type Param, type Part, paramsOf } from '../../pattern/pattern.js';
import { coreOf } from '../../routing/router.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import type { RouteTable } from '../../routing/table/route-table.js';
import type { Command } from '../command.js';
import { CHECK_OPTION, printGenerated, writeGenerated } from '../output-file.js';
import { formatValue, pluralize } from '../terminal.js';

const FILE = 'bothways-routes.d.ts';
const HEADER = '// Written by `bothways types`. Run that again when routes change.';
const CONVERTED: Readonly<Record<string, string>> = { int: 'number', number: 'number', bool: 'boolean' };
const CUSTOM = 'type Custom<Name> = Name extends keyof ParamTypes ? ParamTypes[Name] : unknown;';

export const types: Command = {
  name: 'types',
  summary: "Write the declarations that type-check uri('name', values)",
  options: {
    out: { value: 'FILE', help: `By default ${FILE} beside the app's file; - for stdout` },
    check: CHECK_OPTION,
  },

  run(args, context) {
    const names = typesByName(coreOf(context.router).table);
    const members = [...names.keys()]
      .sort()
      .map((name) => `    ${formatValue(name)}: ${[...names.get(name)!].join(' | ')};`);
    const lines = [
      HEADER,
      ...(members.some((member) => member.includes(": Custom<'"))
        ? ["import type { ParamTypes, Route } from 'bothways';", '', CUSTOM]
        : ["import type { Route } from 'bothways';"]),
      '',
      "declare module 'bothways' {",
      '  interface RouteNames {',
      ...members,
      '  }',
      '}',
    ];
    const out = args.text('out');
    if (out === '-') return printGenerated(lines, args);
    const file = out === undefined ? join(dirname(context.appFile), FILE) : resolve(context.cwd, out);
    const marker = /Written by `bothways types`/;
    return writeGenerated(
      { file, text: `${lines.join('\n')}\n`, marker, summary: pluralize(names.size, 'name') },
      args,
      context,
    );
  },
};

/**
 * Maps each route name to its `Route<…>` types. Inside a mounted router, a route can also be named without the mount's
 * name prefix, so one name may have several types.
 */
function typesByName(table: RouteTable): Map<string, Set<string>> {
  const names = new Map<string, Set<string>>();
  const add = (name: string, type: string) => names.set(name, (names.get(name) ?? new Set<string>()).add(type));
  for (const route of table.routes) {
    const { name, entry, declaration, scope } = route;
    if (name === undefined || table.named(name) !== route) continue;
    const own = objectType(declaration.pattern.parts, route, []);
    const shared = [...(entry.host?.pattern.parts ?? []), ...scope.prefix.parts];
    add(name, `Route<${own}, ${objectType(shared, route, [])}>`);

    for (const [depth, mount] of scope.lineage.entries()) {
      const outer = scope.lineage[depth - 1];
      if (!outer || outer.definition.settings === mount.definition.settings || mount.namePrefix === '') continue;
      const outside = paramsOf([...(outer.host?.pattern.parts ?? []), ...outer.prefix.parts]);
      add(name.slice(mount.namePrefix.length), `Route<${own}, ${objectType(shared, route, outside)}>`);
    }
  }
  return names;
}

function objectType(parts: readonly Part[], route: RouteRecord, omittable: readonly Param[]): string {
  const params = paramsOf(parts);
  const names = new Set(params.flatMap(({ name }) => name ?? []));
  const members = [...names].map((name) => {
    const [param, another] = params.filter((one) => one.name === name) as [Param, Param?];
    const isOptional =
      !parts.includes(param) || omittable.includes(param) || route.options.defaults?.[name] !== undefined;
    const key = /^[a-z_$][\w$]*$/i.test(name) ? name : formatValue(name);
    return `${key}${isOptional ? '?' : ''}: ${another ? 'string[]' : valueType(param)}`;
  });
  return members.length > 0 ? `{ ${members.join('; ')} }` : 'object';
}

function valueType({ type }: Param): string {
  if (type === undefined) return 'string';
  if (isBuiltIn(type)) return CONVERTED[type.name] ?? 'string';
  return type.canReject ? `Custom<${formatValue(type.name)}>` : 'string';
}
