import { BothwaysError } from '../../common/errors.js';
import { splitUrl } from '../../http/split-url.js';
import type { AnyRouter } from '../../routing/router.js';
import { localUrl } from '../../shell-requests/local-url.js';
import { type Arguments, type Command, type Context, Exit, type Report } from '../command.js';
import { flowTargetOf } from '../flow-target.js';
import { explainMiss } from '../miss.js';
import { addressOf, cellsOf, isAdopted, type Probe, type ProbeResult, Routes } from '../routes.js';
import { columns, facts, indent, printable, valueLines } from '../terminal.js';

export const match: Command = {
  name: 'match',
  usage: 'URL',
  summary: 'Find the route for a path or a URL, or say why the nearest ones fail',
  words: [1, 1],
  options: {
    method: { value: 'METHOD', help: 'By default GET' },
    when: { value: 'KIND', help: 'The kind of request: sync (the default), ajax or cli' },
    parameters: { value: 'JSON', help: 'Routing parameters, for the part handlers of Flow' },
  },

  async run(args, context) {
    const routes = new Routes(context.router);
    const probe = probeOf(args, context.router, routes);
    const found = await routes.find(probe).catch((error: Error & { status?: number }) => {
      if (!(error instanceof URIError) && error.status !== 400) throw error;
      const message = `${probe.path} has a broken escape, so the answer is 400. Write %25 for a percent sign.`;
      throw new BothwaysError('E_INVALID_ARGUMENT', message);
    });
    const asked = `${probe.method} ${printable(args.words[0]!)}`;
    return found ? hit(found, asked, routes, context) : miss(probe, asked, routes, context);
  },
};

function probeOf(args: Arguments, router: AnyRouter, { core }: Routes): Probe {
  const url = args.words[0]!;
  const isWhole = /^https?:\/\//i.test(url) && URL.canParse(url);
  if (!isWhole && !url.startsWith('/')) {
    const remedy = `Write ${url.includes('://') ? '/path' : `/${url}`}, or a URL such as https://example.com/path.`;
    throw new BothwaysError('E_INVALID_ARGUMENT', `"${url}" is neither a path nor an HTTP URL. ${remedy}`);
  }
  const site = isWhole ? new URL(url) : (core.settings.site ?? new URL('http://localhost'));
  return {
    method: args.method() ?? 'GET',
    // As a browser would send it.
    path: splitUrl(localUrl(router, url))
      .path.toWellFormed()
      .replace(/[^!-~]+/g, encodeURIComponent),
    host: site.host,
    scheme: site.protocol.slice(0, -1),
    when: args.choice('when', ['sync', 'ajax', 'cli']) ?? 'sync',
    parameters: args.object('parameters'),
  };
}

function hit({ route, params, tags }: ProbeResult, asked: string, routes: Routes, { paint }: Context): Report {
  const listed = routes.listed(route);
  const table = routes.inFlow(route)?.table;
  const target = table && flowTargetOf(table, params);
  const details = facts(
    {
      Route: `#${listed.index} ${listed.methods.join('|')} ${addressOf(listed)}`,
      Name: listed.name && printable(listed.name),
      Handler: isAdopted(route) ? 'in the adopted router' : (target?.line ?? listed.handler),
      Source: listed.source,
      Values: valueLines(params),
      Middleware: listed.middleware.join(', ') || undefined,
      Tags: tags?.map(printable),
    },
    paint,
  );
  return {
    json: { matched: true, route: listed, params, target: target?.json, tags },
    lines: [`${paint.green('Route matched:')} ${asked}`, '', ...indent(details)],
  };
}

function miss(probe: Probe, asked: string, routes: Routes, { paint }: Context): Report {
  const nearest = explainMiss(routes, probe).map(({ route, reason }) => ({ ...routes.listed(route), reason }));
  const rows = columns(nearest.map((route) => cellsOf(route, paint)));
  const explained = rows.flatMap((row, at) => [row, `  ${paint.yellow(printable(nearest[at]!.reason))}`]);
  return {
    exit: Exit.FAILED,
    json: { matched: false, nearest },
    lines: [
      `${paint.red('No route matches')} ${asked}`,
      '',
      ...(nearest.length > 0 ? ['The nearest:', ...indent(explained)] : ['None comes close. See bothways list']),
    ],
  };
}
