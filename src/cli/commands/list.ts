import { printable } from '../../common/printable.js';
import { handlesMethod } from '../../matching/entry.js';
import type { Arguments, Command } from '../command.js';
import { cellsOf, type ListedRoute, RouteInspector } from '../route-inspector.js';
import { columns, pluralize } from '../terminal.js';

const NOTATIONS = ['native', 'flow', 'fat-free', 'luminova', 'adopted'] as const;

export const list: Command = {
  name: 'list',
  usage: '[TEXT]',
  summary: 'List the routes, or those with TEXT in the pattern, name or handler',
  positionals: [0, 1],
  options: {
    method: { value: 'METHOD', help: 'Only routes that serve this method' },
    path: { value: 'TEXT', help: 'Only routes with this in their pattern' },
    name: { value: 'TEXT', help: 'Only routes with this in their name' },
    middleware: { value: 'TEXT', help: 'Only routes with this in the name of a middleware' },
    notation: { value: 'NAME', help: `Only routes of one notation: ${NOTATIONS.join(', ')}` },
    long: { help: 'Also show handlers and middleware' },
  },

  run(args, { router, colors }) {
    const routes = new RouteInspector(router);
    const kept = routes.all.map((route) => routes.listed(route)).filter(filterOf(args));
    const total = pluralize(routes.all.length, 'route');
    const count = kept.length < routes.all.length ? `${kept.length} of ${total}` : total;
    if (kept.length === 0) return { json: [], lines: [count] };

    const long = (text: string) => (args.has('long') ? printable(text) : '');
    const digits = String(kept.at(-1)!.index).length;
    const rows = kept.map((route) => {
      const [, methods, address, name, source] = cellsOf(route, colors);
      const index = colors.dim(String(route.index).padStart(digits));
      return [index, methods, address, name, long(route.handler ?? ''), long(route.middleware.join(', ')), source];
    });
    const titles = ['#'.padStart(digits), 'Method', 'Pattern', 'Name', 'Handler', 'Middleware', 'Source'].map(
      (title, at) => (rows.some((row) => row[at] !== '') ? colors.bold(title) : ''),
    );
    return { json: kept, lines: [...columns([titles, ...rows]), '', colors.dim(count)] };
  },
};

function filterOf(args: Arguments): (route: ListedRoute) => boolean {
  const method = args.method();
  const notation = args.choice('notation', NOTATIONS);
  const contains = (wanted: string | undefined, ...texts: (string | undefined)[]) =>
    wanted === undefined || texts.some((text) => text?.toLowerCase().includes(wanted.toLowerCase()));
  return (route) =>
    (method === undefined || handlesMethod(route, method)) &&
    (notation === undefined || route.notation === notation) &&
    contains(args.positionals[0], (route.host ?? '') + route.pattern, route.name, route.handler) &&
    contains(args.text('path'), route.pattern) &&
    contains(args.text('name'), route.name) &&
    contains(args.text('middleware'), ...route.middleware);
}
