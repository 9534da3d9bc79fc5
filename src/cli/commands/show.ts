import { BothwaysError } from '../../common/errors.js';
import { didYouMean } from '../../common/nearest.js';
import { printable } from '../../common/printable.js';
import { choicesOf, isSchema } from '../../controllers/bindings.js';
import { jsonSchemaOf } from '../../forms/json-schema.js';
import { ANY, handlesMethod } from '../../matching/entry.js';
import { join, paramsOf } from '../../pattern/pattern.js';
import { middlewareOfRoute } from '../../routing/dispatch/steps.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { Alphabet } from '../check/alphabet.js';
import { pathLanguage } from '../check/language.js';
import { witnessesOf } from '../check/witnesses.js';
import type { Command } from '../command.js';
import { addressOf, RouteInspector } from '../route-inspector.js';
import { columns, indent, labelledLines, pluralize, valueLines } from '../terminal.js';

/** Options that are shown elsewhere in the output, and so are left out of "Options". */
const SHOWN_ELSEWHERE = new Set(['name', 'middleware', 'host', 'scheme', 'when', 'bind']);

export const show: Command = {
  name: 'show',
  usage: 'NAME|INDEX',
  summary: "Show a route's options, middleware in running order, file and line",
  positionals: [1, 1],

  run({ positionals: [wanted = ''] }, { router, colors }) {
    const routes = new RouteInspector(router);
    const route = findRoute(routes, wanted);
    const listed = routes.listed(route);
    const parameters = parametersOf(route);
    const options = optionsOf(route, routes);
    const [before, after] = [hooksOf(route, 'before', routes), hooksOf(route, 'after', routes)];
    const priorities = new Map(
      middlewareOfRoute(route, routes.core.links).map(({ name, priority }) => [name, priority]),
    );

    const details = labelledLines(
      {
        Name: listed.name && printable(listed.name),
        Handler: printable(listed.handler ?? (listed.notation === 'adopted' ? 'in the adopted router' : '(anonymous)')),
        Notation: listed.notation,
        Source: listed.source,
        Parameters: columns(
          parameters.map(({ name, type, optional, binding }) => [
            name,
            printable(type),
            optional ? 'optional' : '',
            binding ? `bound to ${printable(binding)}` : '',
          ]),
        ),
        Options: valueLines(options),
        Middleware: columns(
          listed.middleware.map((name, at) => [
            `${at + 1}. ${name}`,
            colors.dim(priorities.has(name) ? `priority ${priorities.get(name)}` : 'of the host'),
          ]),
        ),
        Before: before.map(printable),
        After: after.map(printable),
      },
      colors,
    );
    const methods = colors.cyan(listed.methods.join('|'));
    const title = `${colors.dim(`#${listed.index}`)} ${methods} ${colors.bold(addressOf(listed))}`;
    return { json: { ...listed, parameters, options, before, after }, lines: [title, '', ...indent(details)] };
  },
};

function findRoute({ all, core }: RouteInspector, wanted: string): RouteRecord {
  // The names of Flow routes are labels, which may repeat.
  const labelled = all.filter(({ name }) => name === wanted);
  const isIndex = /^#?\d+$/.test(wanted);
  const route =
    core.table.named(wanted) ??
    (isIndex ? all[Number(wanted.replace('#', '')) - 1] : labelled.length === 1 ? labelled[0] : undefined);
  if (route) return route;
  if (labelled.length > 1) {
    const indexes = labelled.map((one) => all.indexOf(one) + 1).join(', ');
    throw new BothwaysError('E_AMBIGUOUS_ROUTE', `Several routes are named "${wanted}". Pass an index: ${indexes}.`);
  }
  const names = all.flatMap(({ name }) => name ?? []);
  const problem = isIndex
    ? `There is no route ${wanted}: the app has ${pluralize(all.length, 'route')}, counted from 1.`
    : `No route is named "${wanted}".${didYouMean(wanted, names)}`;
  throw new BothwaysError('E_UNKNOWN_ROUTE', `${problem}\n  See bothways list`);
}

function parametersOf({ entry: { host, pattern }, options: { bind = {} } }: RouteRecord) {
  const parts = [...(host?.pattern.parts ?? []), ...pattern.parts];
  return paramsOf(parts).flatMap((param) => {
    const { name, type, spans } = param;
    if (name === undefined) return [];
    const binding = Object.hasOwn(bind, name) ? labelOf(bind[name]) : undefined;
    return { name, type: type?.name ?? (spans ? 'path' : 'string'), optional: !parts.includes(param), binding };
  });
}

function optionsOf(route: RouteRecord, routes: RouteInspector): Record<string, unknown> {
  const { validate, without, ...others } = route.options;
  const { defaults, routeParts, toLowerCase, appendExceedingArguments, cache } =
    routes.flowDefinitionOf(route)?.definition ?? {};
  const entries = [
    ...Object.entries(others).filter(([name]) => !SHOWN_ELSEWHERE.has(name)),
    ...Object.entries({ validate: validate && labelOf(validate), without: without?.map(labelOf) }),
    ...Object.entries({ defaults, routeParts, toLowerCase, appendExceedingArguments, cache }),
  ];
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Returns a short label for a binding, a schema or a middleware. */
function labelOf(value: unknown): string {
  if (isSchema(value)) {
    const fields = Object.keys(jsonSchemaOf(value)?.properties ?? {});
    return `${value['~standard'].vendor} schema${fields.length > 0 ? ` (${fields.join(', ')})` : ''}`;
  }
  if (typeof value === 'function') return value.name || '(anonymous)';
  return choicesOf(value)?.join(' | ') ?? (Object(value) as object).constructor?.name ?? 'an object';
}

/** Lists the hooks that run for at least some requests to the route. */
function hooksOf(route: RouteRecord, kind: 'before' | 'after', routes: RouteInspector): string[] {
  if (route.declaration.handler === undefined) return [];
  const hooks = route.scope.lineage
    .flatMap(({ definition, prefix }) =>
      definition[kind].map((hook) => ({ ...hook, pattern: join(prefix, hook.pattern) })),
    )
    .filter((hook) => route.methods.some((method) => method === ANY || handlesMethod(hook, method)));
  const alphabet = new Alphabet([route.entry, ...hooks].map(({ pattern }) => pattern));
  const own = pathLanguage(route.entry.pattern, alphabet, routes.matchingOf(route));
  return hooks.flatMap(({ pattern, run }) => {
    const covered = pathLanguage(pattern, alphabet, { caseSensitive: false });
    const { witnesses, isComplete } = witnessesOf(own, [covered], alphabet);
    const applies = !isComplete || witnesses.some(({ others }) => others.length > 0);
    return applies ? `${run.name || '(anonymous)'} on ${pattern.source}` : [];
  });
}
