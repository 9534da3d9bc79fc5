import type { Duration } from '../../common/duration.js';
import { BothwaysError } from '../../common/errors.js';
import { didYouMean } from '../../common/nearest.js';
import { type Arguments, type Command, type Context, Exit, type Report } from '../command.js';
import { flowTargetOf } from '../flow-target.js';
import { addressOf, Routes } from '../routes.js';
import { facts, indent, printable, valueLines } from '../terminal.js';

const FLOW_ONLY = ['package', 'subpackage', 'controller', 'action', 'format', 'parameters', 'base-uri'];

export const resolve: Command = {
  name: 'resolve',
  usage: 'NAME [KEY=VALUE…]',
  summary: 'Write the URI for a route, or for a Flow package in place of NAME',
  words: [0, Infinity],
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
    const routes = new Routes(context.router);
    const [first] = args.words;
    const isPair = first?.includes('=') && routes.core.table.named(first) === undefined;
    const name = isPair ? undefined : first;
    const values = {
      ...args.object('additional-arguments'),
      ...args.object('values'),
      ...pairsIn(args.words.slice(isPair ? 0 : 1)),
    };
    const wanted = { name, values, absolute: args.has('absolute') || args.has('force-absolute-uri') };
    const flowOption = FLOW_ONLY.find((option) => args.has(option));
    if (name === undefined && flowOption === undefined && !Object.keys(values).some((key) => key.startsWith('@'))) {
      refuse('Which route? Write: bothways resolve NAME key=value');
    }
    if (routes.flowTables.length > 0) {
      const isNamed = name !== undefined && flowOption === undefined && routes.core.table.named(name) !== undefined;
      return isNamed ? byName(wanted, args, routes) : byValues(wanted, args, routes, context);
    }
    if (name !== undefined && flowOption === undefined) return byName(wanted, args, routes);
    return refuse(`--${flowOption ?? 'values'} asks for a Flow route, and the app has none. Pass the name of a route.`);
  },
};

interface Wanted {
  readonly name: string | undefined;
  readonly values: Record<string, unknown>;
  readonly absolute: boolean;
}

function refuse(message: string): never {
  throw new BothwaysError('E_INVALID_ARGUMENT', message);
}

/** A key that repeats makes a list. */
function pairsIn(words: readonly string[]): Record<string, unknown> {
  const values = new Map<string, string | string[]>();
  for (const word of words) {
    const [, key = '', value = ''] = /^([^=]+)=(.*)$/s.exec(word) ?? refuse(`Write "${word}" as KEY=VALUE, like id=7.`);
    values.set(key, values.has(key) ? [values.get(key)!, value].flat() : value);
  }
  return Object.fromEntries(values);
}

/** Prints the URI alone, so that a script can use it. */
function byName({ name, values, absolute }: Wanted, args: Arguments, routes: Routes): Report {
  const { links, table } = routes.core;
  const expires = args.text('expires') as Duration | undefined;
  const signed = expires === undefined ? (args.has('signed') ? {} : undefined) : { expires };
  const uri = links.write({ target: name!, values, options: absolute ? { absolute } : undefined, signed });
  return { json: { uri, route: routes.listed(table.named(name!)!) }, lines: [uri] };
}

async function byValues(wanted: Wanted, args: Arguments, routes: Routes, { paint }: Context): Promise<Report> {
  if (args.has('signed') || args.has('expires')) refuse('Only a named route can be signed, and no Flow route.');
  const given = (key: string, fallback?: string) => args.text(key) ?? wanted.values[`@${key}`] ?? fallback;
  const target = Object.entries({
    '@package': given('package', wanted.name),
    '@subpackage': given('subpackage'),
    '@controller': given('controller', 'Standard'),
    '@action': given('action', 'index'),
    '@format': given('format', 'html'),
  }).filter(([, value]) => value !== undefined);
  const values = { ...Object.fromEntries(target), ...wanted.values, ...Object.fromEntries(target) };

  const { site, basePath } = routes.core.settings;
  const baseUrl = args.text('base-uri') ?? (site?.origin ?? 'http://localhost') + basePath;
  if (!/^https?:\/\//i.test(baseUrl) || !URL.canParse(baseUrl)) {
    refuse(`--base-uri must be a URL such as https://example.com, not "${baseUrl}".`);
  }
  const options = { baseUrl, absolute: wanted.absolute, parameters: args.object('parameters') };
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
      lines: [`${paint.green('Route resolved:')} ${uri}`, '', ...indent(facts(details, paint))],
    };
  }
  const hint = wanted.name === undefined ? '' : didYouMean(wanted.name, routes.core.table.names);
  return {
    exit: Exit.FAILED,
    json: { uri: null, values },
    lines: [
      `${paint.red('No route resolves')} these values.${hint}`,
      '',
      ...indent(valueLines(values)),
      '',
      'A Flow route needs a value for each of its parts, and one equal to each of its other defaults.',
    ],
  };
}
