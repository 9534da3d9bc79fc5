import { serves } from '../../matching/entry.js';
import type { Arguments, Command } from '../command.js';
import { cellsOf, type ListedRoute, Routes } from '../routes.js';
import { columns, counted, printable } from '../terminal.js';

const NOTATIONS = ['native', 'flow', 'fat-free', 'luminova', 'adopted'] as const;

export const list: Command = {
  name: 'list',
  usage: '[TEXT]',
  summary: 'List the routes, or those with TEXT in the pattern, name or handler',
  words: [0, 1],
  options: {
    method: { value: 'METHOD', help: 'Only routes that serve this method' },
    path: { value: 'TEXT', help: 'Only routes with this in their pattern' },
    name: { value: 'TEXT', help: 'Only routes with this in their name' },
    middleware: { value: 'TEXT', help: 'Only routes with this in the name of a middleware' },
    notation: { value: 'NAME', help: `Only routes of one notation: ${NOTATIONS.join(', ')}` },
    long: { help: 'Also show handlers and middleware' },
  },

  run(args, { router, paint }) {
    const routes = new Routes(router);
    const kept = routes.all.map((route) => routes.listed(route)).filter(filterOf(args));
    const total = counted(routes.all.length, 'route');
    const count = kept.length < routes.all.length ? `${kept.length} of ${total}` : total;
    if (kept.length === 0) return { json: [], lines: [count] };

    const long = (text: string) => (args.has('long') ? printable(text) : '');
    const digits = String(kept.at(-1)!.index).length;
    const rows = kept.map((route) => {
      const [, methods, address, name, source] = cellsOf(route, paint);
      const index = paint.dim(String(route.index).padStart(digits));
      return [index, methods, address, name, long(route.handler ?? ''), long(route.middleware.join(', ')), source];
    });
    const titles = ['#'.padStart(digits), 'Method', 'Pattern', 'Name', 'Handler', 'Middleware', 'Source'].map(
      (title, at) => (rows.some((row) => row[at] !== '') ? paint.bold(title) : ''),
    );
    return { json: kept, lines: [...columns([titles, ...rows]), '', paint.dim(count)] };
  },
};

function filterOf(args: Arguments): (route: ListedRoute) => boolean {
  const method = args.method();
  const notation = args.choice('notation', NOTATIONS);
  const holds = (wanted: string | undefined, ...texts: (string | undefined)[]) =>
    wanted === undefined || texts.some((text) => text?.toLowerCase().includes(wanted.toLowerCase()));
  return (route) =>
    (method === undefined || serves(route, method)) &&
    (notation === undefined || route.notation === notation) &&
    holds(args.words[0], (route.host ?? '') + route.pattern, route.name, route.handler) &&
    holds(args.text('path'), route.pattern) &&
    holds(args.text('name'), route.name) &&
    holds(args.text('middleware'), ...route.middleware);
}
