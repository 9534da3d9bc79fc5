import { closingBracket, unescapedOffsets } from '../../pattern/regex-syntax.js';
import { type ExpressLayer, flattenPaths, isExpressApp, MOUNTED_AS } from './express-layers.js';

/** Returns the paths at which a layer was mounted, or `undefined` if Express has not kept them. */
export function mountPathsOf(layer: ExpressLayer): (string | RegExp)[] | undefined {
  const path = layer.rawPath ?? layer[MOUNTED_AS]?.path ?? (layer.slash ? '/' : undefined);
  if (path !== undefined) return flattenPaths(path);
  return layer.regexp ? decompile(layer.regexp, layer.keys ?? []) : undefined;
}

/** Records the arguments of a call of `use` for the layers that the call has added, one for each function. */
export function recordUse(args: readonly unknown[], added: readonly ExpressLayer[]): void {
  const hasPath = typeof [args[0]].flat(Infinity)[0] !== 'function';
  const functions = args.slice(Number(hasPath)).flat(Infinity);
  // On its first `use`, an Express 4 app also adds layers of its own.
  for (const [index, layer] of added.slice(-functions.length).entries()) {
    const mounted = functions[index];
    const value = { path: hasPath ? args[0] : '/', app: isExpressApp(mounted) ? mounted : undefined };
    Object.defineProperty(layer, MOUNTED_AS, { value, configurable: true });
  }
}

const MOUNT_PATH = /^\^(.*)\\\/\?\(\?=\\\/\|\$\)$/s;
const PARAMETER = /^\(\?:(?<separator>(?:\\[./])*)\((?<regex>.*)\)\)$/s;
const DEFAULT_REGEX = /^(?:\[\^\\?\/(?:\\\.)?\]|\(\?:\(\?!.*\)\.\))\+\?$/s;

/**
 * Express 4 keeps only the RegExp that it compiled from a mount path. This reverses the compilation. A RegExp that
 * Express would not have written is the app's own, and is returned as it is.
 */
function decompile(regexp: RegExp, keys: NonNullable<ExpressLayer['keys']>): (string | RegExp)[] {
  const names = keys.map(({ name }) => name).filter((name) => typeof name === 'string');
  return alternativesOf(regexp.source).map((source) => {
    const body = MOUNT_PATH.exec(source)?.[1];
    return body === undefined ? new RegExp(source, regexp.flags) : decompilePath(body, names) || '/';
  });
}

/** Splits the RegExp of a list of paths. Before Express 4.20, a group stands around the list. */
function alternativesOf(source: string): string[] {
  if (source.startsWith('(?:^') && closingBracket(source, 0) === source.length - 1)
    return alternativesOf(source.slice(3, -1));
  let depth = 0;
  for (const index of unescapedOffsets(source)) {
    if (source[index] === '(') depth++;
    else if (source[index] === ')') depth--;
    else if (source[index] === '|' && depth === 0)
      return [source.slice(0, index), ...alternativesOf(source.slice(index + 1))];
  }
  return [source];
}

/** Takes the name of each parameter from the front of `names`. */
function decompilePath(body: string, names: string[]): string {
  const unescape = (escaped: string) =>
    escaped.replace(/\\(.)/g, (all, one: string) => ('./'.includes(one) ? one : all));
  const open = [...unescapedOffsets(body)].find((index) => body[index] === '(');
  if (open === undefined) return unescape(body);

  const end = closingBracket(body, open) + 1;
  const group = body.slice(open, end);
  const { separator, regex } = PARAMETER.exec(group)?.groups ?? {};
  const written =
    regex === undefined
      ? group.replace(/^\(\.\*\)$/, '*')
      : `${unescape(separator!)}:${names.shift()}${DEFAULT_REGEX.test(regex) ? '' : `(${regex})`}`;
  return unescape(body.slice(0, open)) + written + decompilePath(body.slice(end), names);
}
