import type { Duration } from '../../common/duration.js';
import { BothwaysError } from '../../common/errors.js';
import { didYouMean } from '../../common/nearest.js';
import { printable } from '../../common/printable.js';
import { type Arguments, type Command, type CommandContext, type CommandResult, ExitCode } from '../command.js';
import { flowTargetOf } from '../flow-target.js';
import { addressOf, RouteInspector } from '../route-inspector.js';
import { indent, labelledLines, valueLines } from '../terminal.js';

const FLOW_ONLY = ['package', 'subpackage', 'controller', 'action', 'format', 'parameters', 'base-uri'];

export const resolve: Command = {
  name: 'resolve',
  usage: 'NAME [KEY=VALUE…]',
  summary: 'Write the URI for a route, or for a Flow package in place of NAME',
  positionals: [0, Infinity],
  options: {
    values: { value: 'JSON', help: 'Values, where KEY=VALUE will not do' },
    absolute: { help: 'With the scheme and the host' },
    signed: { help: 'Sign it' },
    expires: { value: 'DURATION', help: 'Sign it for a time, such as 10m' },
    package: { value: 'KEY', help: 'Flow: the package, if it is not the first argument' },
    subpackage: { value: 'KEY', help: 'Flow: the subpackage' },
    controller: { value: 'NAME', help: 'Flow: by default Standard' },
    action: { value: 'NAME', help: 'Flow: by default index' },
    format: { value: 'NAME', help: 'Flow: by default html' },
    parameters: { value: 'JSON', help: 'Flow: routing parameters, for part handlers' },
    'base-uri': { value: 'URL', help: "Flow: by default the router's baseUrl, else http://localhost" },
    'additional-arguments': { value: 'JSON', help: "Flow's name for --values" },
    'force-absolute-uri': { help: "Flow's name for --absolute" },
  },

  run(args, context) {
    const routes = new RouteInspector(context.router);
    const [first] = args.positionals;
    const isPair = first?.includes('=') && routes.core.table.named(first) === undefined;
    const name = isPair ? undefined : first;
    const values = {
      ...args.object('additional-arguments'),
      ...args.object('values'),
      ...parsePairs(args.positionals.slice(isPair ? 0 : 1)),
    };
    const request = { name, values, absolute: args.has('absolute') || args.has('force-absolute-uri') };
    const flowOption = FLOW_ONLY.find((option) => args.has(option));
    if (name === undefined && flowOption === undefined && !Object.keys(values).some((key) => key.startsWith('@'))) {
      throwInvalidArgument('Which route? Write: bothways resolve NAME key=value');
    }
    if (routes.flowTables.length > 0) {
      const isNamed = name !== undefined && flowOption === undefined && routes.core.table.named(name) !== undefined;
      return isNamed ? byName(request, args, routes) : byValues(request, args, routes, context);
    }
    if (name !== undefined && flowOption === undefined) return byName(request, args, routes);
    return throwInvalidArgument(
      `--${flowOption ?? 'values'} asks for a Flow route, and the app has none. Pass the name of a route.`,
    );
  },
};

interface LinkRequest {
  readonly name: string | undefined;
  readonly values: Record<string, unknown>;
  readonly absolute: boolean;
}

function throwInvalidArgument(message: string): never {
  throw new BothwaysError('E_INVALID_ARGUMENT', message);
}

/** Parses `KEY=VALUE` arguments. A repeated key produces an array. */
function parsePairs(positionals: readonly string[]): Record<string, unknown> {
  const values = new Map<string, string | string[]>();
  for (const word of positionals) {
    const [, key = '', value = ''] =
      /^([^=]+)=(.*)$/s.exec(word) ?? throwInvalidArgument(`Write "${word}" as KEY=VALUE, like id=7.`);
    values.set(key, values.has(key) ? [values.get(key)!, value].flat() : value);
  }
  return Object.fromEntries(values);
}

/** Resolves a named route. Prints only the URI, so that a script can use the output. */
function byName({ name, values, absolute }: LinkRequest, args: Arguments, routes: RouteInspector): CommandResult {
  const { links, table } = routes.core;
  const expires = args.text('expires') as Duration | undefined;
  const signed = expires === undefined ? (args.has('signed') ? {} : undefined) : { expires };
  const uri = links.write({ target: name!, values, options: absolute ? { absolute } : undefined, signed });
  return { json: { uri, route: routes.listed(table.named(name!)!) }, lines: [uri] };
}

async function byValues(
  request: LinkRequest,
  args: Arguments,
  routes: RouteInspector,
  { colors }: CommandContext,
): Promise<CommandResult> {
  if (args.has('signed') || args.has('expires'))
    throwInvalidArgument('Only a named route can be signed, and no Flow route.');
  const given = (key: string, fallback?: string) => args.text(key) ?? request.values[`@${key}`] ?? fallback;
  const target = Object.entries({
    '@package': given('package', request.name),
    '@subpackage': given('subpackage'),
    '@controller': given('controller', 'Standard'),
    '@action': given('action', 'index'),
    '@format': given('format', 'html'),
  }).filter(([, value]) => value !== undefined);
  const values = { ...Object.fromEntries(target), ...request.values, ...Object.fromEntries(target) };

  const { site, basePath } = routes.core.settings;
  const baseUrl = args.text('base-uri') ?? (site?.origin ?? 'http://localhost') + basePath;
  if (!/^https?:\/\//i.test(baseUrl) || !URL.canParse(baseUrl)) {
    throwInvalidArgument(`--base-uri must be a URL such as https://example.com, not "${baseUrl}".`);
  }
  const options = { baseUrl, absolute: request.absolute, parameters: args.object('parameters') };
  for (const table of routes.flowTables) {
    const link = await table.resolve(values, options);
    if (link === null) continue;
    const { uri, tags } = link;
    const route = routes.listed(routes.all[link.route.listIndex]!);
    const { line, json } = flowTargetOf(table, values);
    const details = {
      Route: `#${route.index} ${route.methods.join('|')} ${addressOf(route)}`,
      Name: route.name && printable(route.name),
      Handler: line,
      Source: route.source,
      Values: valueLines(values),
      Tags: tags.map(printable),
    };
    return {
      json: { uri, route, values, target: json, tags },
      lines: [`${colors.green('Route resolved:')} ${uri}`, '', ...indent(labelledLines(details, colors))],
    };
  }
  const hint = request.name === undefined ? '' : didYouMean(request.name, routes.core.table.names);
  return {
    exit: ExitCode.FAILED,
    json: { uri: null, values },
    lines: [
      `${colors.red('No route resolves')} these values.${hint}`,
      '',
      ...indent(valueLines(values)),
      '',
      'A Flow route needs a value for each of its parts, and one equal to each of its other defaults.',
    ],
  };
}
