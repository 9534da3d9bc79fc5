import { dirname, resolve } from 'node:path';
import { BothwaysError } from '../../common/errors.js';
import { openapi as documentOf } from '../../openapi/openapi.js';
import { nearestManifest } from '../app/find.js';
import type { Command } from '../command.js';
import { CHECK_OPTION, printGenerated, writeGenerated } from '../output-file.js';
import { pluralize } from '../terminal.js';

export const openapiCommand: Command = {
  name: 'openapi',
  summary: 'Describe the routes in OpenAPI 3.1',
  options: {
    out: { value: 'FILE', help: 'Write to a .json or .yaml file, and not to stdout' },
    check: CHECK_OPTION,
    prefix: { value: 'PATH', help: 'Only the routes at or below this path, such as /api' },
    title: { value: 'TEXT', help: 'By default the name in package.json' },
    'api-version': { value: 'TEXT', help: 'By default the version in package.json' },
    server: { value: 'URL', help: "By default the router's baseUrl" },
  },

  async run(args, context) {
    const fields = nearestManifest(dirname(context.appFile))?.fields ?? {};
    const field = (name: string) => (typeof fields[name] === 'string' ? fields[name] : undefined);
    const [server, out = '-'] = [args.text('server'), args.text('out')];
    const prefix = `/${args.text('prefix') ?? ''}/`.replace(/\/+/g, '/');
    const document = documentOf(context.router, {
      title: args.text('title') ?? field('name'),
      version: args.text('api-version') ?? field('version'),
      description: field('description'),
      servers: server === undefined ? undefined : [server],
      filter: ({ pattern }) => `${pattern.replace('(/', '/')}/`.startsWith(prefix),
    });
    if (args.has('prefix') && Object.keys(document.paths).length === 0) {
      const problem = `--prefix ${args.text('prefix')} leaves no route to describe.`;
      throw new BothwaysError('E_INVALID_ARGUMENT', `${problem}\n  See the patterns with: bothways list`);
    }
    const json = JSON.stringify(document, null, 2);
    if (out === '-') return printGenerated([json], args);
    const text = /\.ya?ml$/i.test(out) ? (await import('yaml')).stringify(document) : `${json}\n`;
    const summary = pluralize(Object.values(document.paths).flatMap(Object.keys).length, 'operation');
    return writeGenerated(
      { file: resolve(context.cwd, out), text, marker: /^[{\s]*"?openapi"?:/, summary },
      args,
      context,
    );
  },
};
