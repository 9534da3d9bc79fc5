import { BothwaysError } from '../../common/errors.js';
import { printable } from '../../common/printable.js';
import { splitUrl } from '../../http/split-url.js';
import type { AnyRouter } from '../../routing/router.js';
import { localUrl } from '../../shell-requests/local-url.js';
import { type Arguments, type Command, type CommandContext, type CommandResult, ExitCode } from '../command.js';
import { explainMiss } from '../explain-miss.js';
import { flowTargetOf } from '../flow-target.js';
import { addressOf, cellsOf, isAdopted, type Probe, type ProbeResult, RouteInspector } from '../route-inspector.js';
import { columns, indent, labelledLines, valueLines } from '../terminal.js';

export const match: Command = {
  name: 'match',
  usage: 'URL',
  summary: 'Find the route for a path or a URL, or say why the nearest ones fail',
  positionals: [1, 1],
  options: {
    method: { value: 'METHOD', help: 'By default GET' },
    when: { value: 'KIND', help: 'The kind of request: sync (the default), ajax or cli' },
    parameters: { value: 'JSON', help: 'Routing parameters, for the part handlers of Flow' },
  },

  async run(args, context) {
    const routes = new RouteInspector(context.router);
    const probe = probeOf(args, context.router, routes);
    const found = await routes.find(probe).catch((error: Error & { status?: number }) => {
      if (!(error instanceof URIError) && error.status !== 400) throw error;
      const message = `${probe.path} has a broken escape, so the answer is 400. Write %25 for a percent sign.`;
      throw new BothwaysError('E_INVALID_ARGUMENT', message);
    });
    const requestLine = `${probe.method} ${printable(args.positionals[0]!)}`;
    return found ? hit(found, requestLine, routes, context) : miss(probe, requestLine, routes, context);
  },
};

function probeOf(args: Arguments, router: AnyRouter, { core }: RouteInspector): Probe {
  const url = args.positionals[0]!;
  const isAbsolute = /^https?:\/\//i.test(url) && URL.canParse(url);
  if (!isAbsolute && !url.startsWith('/')) {
    const remedy = `Write ${url.includes('://') ? '/path' : `/${url}`}, or a URL such as https://example.com/path.`;
    throw new BothwaysError('E_INVALID_ARGUMENT', `"${url}" is neither a path nor an HTTP URL. ${remedy}`);
  }
  const site = isAbsolute ? new URL(url) : (core.settings.site ?? new URL('http://localhost'));
  return {
    method: args.method() ?? 'GET',
    // Percent-encode the path as a browser would.
    path: splitUrl(localUrl(router, url))
      .path.toWellFormed()
      .replace(/[^!-~]+/g, encodeURIComponent),
    host: site.host,
    scheme: site.protocol.slice(0, -1),
    when: args.choice('when', ['sync', 'ajax', 'cli']) ?? 'sync',
    parameters: args.object('parameters'),
  };
}

function hit(
  { route, params, tags }: ProbeResult,
  requestLine: string,
  routes: RouteInspector,
  { colors }: CommandContext,
): CommandResult {
  const listed = routes.listed(route);
  const table = routes.flowDefinitionOf(route)?.table;
  const target = table && flowTargetOf(table, params);
  const details = labelledLines(
    {
      Route: `#${listed.index} ${listed.methods.join('|')} ${addressOf(listed)}`,
      Name: listed.name && printable(listed.name),
      Handler: target?.line ?? listed.handler ?? (isAdopted(route) ? 'in the adopted router' : undefined),
      Source: listed.source,
      Values: valueLines(params),
      Middleware: listed.middleware.join(', ') || undefined,
      Tags: tags?.map(printable),
    },
    colors,
  );
  return {
    json: { matched: true, route: listed, params, target: target?.json, tags },
    lines: [`${colors.green('Route matched:')} ${requestLine}`, '', ...indent(details)],
  };
}

function miss(probe: Probe, requestLine: string, routes: RouteInspector, { colors }: CommandContext): CommandResult {
  const nearest = explainMiss(routes, probe).map(({ route, reason }) => ({ ...routes.listed(route), reason }));
  const rows = columns(nearest.map((route) => cellsOf(route, colors)));
  const explained = rows.flatMap((row, at) => [row, `  ${colors.yellow(printable(nearest[at]!.reason))}`]);
  return {
    exit: ExitCode.FAILED,
    json: { matched: false, nearest },
    lines: [
      `${colors.red('No route matches')} ${requestLine}`,
      '',
      ...(nearest.length > 0 ? ['The nearest:', ...indent(explained)] : ['None comes close. See bothways list']),
    ],
  };
}
