import { CallSite } from '../../src/common/call-site.js';
import { describe } from '../../src/common/errors.js';
import { throwAt } from '../../src/common/throw-at.js';
import { METHODS } from '../../src/http/methods.js';
import { ANY } from '../../src/matching/entry.js';
import { regexType } from '../../src/pattern/param-types.js';
import { concat, optional, type Part, type Pattern, param, ROOT, text } from '../../src/pattern/pattern.js';
import { closingBracket, spansSegments } from '../../src/pattern/regex-syntax.js';
import type { Core } from '../../src/routing/router.js';
import { MountedScope } from '../../src/routing/table/mounted-scope.js';
import { RouteRecord } from '../../src/routing/table/route-record.js';
import { ScopeDefinition } from '../../src/routing/table/scope-definition.js';

interface KoaRouterLayer {
  readonly path: string | RegExp;
  readonly methods: readonly string[];
  readonly name?: string | null | undefined;
}

/** The part of a @koa/router that `adopt` reads. */
export interface AdoptableRouter {
  /** The routes and middleware registered on the @koa/router. */
  readonly stack: readonly KoaRouterLayer[];
}

/**
 * Adds the routes of a @koa/router to the route table, including routes added later. The @koa/router still serves them.
 */
export function adopt({ table, settings }: Core, koaRouter: AdoptableRouter): void {
  const source = new CallSite();
  if (!Array.isArray(koaRouter?.stack))
    throwAt('E_NOT_A_ROUTER', `adopt takes a @koa/router, not ${describe(koaRouter)}.`, source);
  // The adopted paths are already complete, so this router's prefix and groups do not apply.
  const scope = new MountedScope(new ScopeDefinition(settings, ROOT));
  const seen = new Set<KoaRouterLayer>();
  const names = new Set<string>();

  table.addSource(() =>
    koaRouter.stack.flatMap((layer) => {
      if (seen.has(layer) || layer.methods.length === 0) return [];
      seen.add(layer);
      const name = layer.name ?? undefined;
      // @koa/router allows duplicate names, and links to the first route with the name.
      const naming = name !== undefined && names.has(name) ? ('label' as const) : undefined;
      if (name !== undefined) names.add(name);
      const declaration = {
        methods: methodsOf(layer),
        pattern: patternOf(layer.path),
        options: { name },
        source,
        naming,
      };
      return new RouteRecord({ ...declaration, handler: undefined, notation: 'adopted' }, scope);
    }),
  );
}

function methodsOf({ methods }: KoaRouterLayer): string[] {
  if (METHODS.slice(0, 7).every((method) => methods.includes(method))) return [ANY];
  return methods.filter((method) => method !== 'HEAD' || !methods.includes('GET'));
}

function patternOf(path: string | RegExp): Pattern {
  if (path instanceof RegExp) return { source: String(path), parts: [], regexp: path };
  return { source: path, parts: parsePath(path, { unnamed: 0 }) };
}

const TOKEN =
  /\\(?<escaped>.)|(?<sigil>[:*])(?:"(?<quoted>[^"]+)"|(?<name>[$\p{ID_Continue}]+))|(?<open>[{(])|(?<plain>.)/suy;

/** Parses the syntax of path-to-regexp 6 (`:id?`, `:id(\d+)`, `:path*`) and 8 (`{/:id}`, `*path`). */
function parsePath(path: string, count: { unnamed: number }): Part[] {
  let parts: Part[] = [];
  for (let index = 0; index < path.length; ) {
    TOKEN.lastIndex = index;
    const { escaped, sigil, quoted, name, open, plain } = TOKEN.exec(path)!.groups!;
    if (open === undefined) index = TOKEN.lastIndex;
    const bracketed = (bracket: string) => {
      const end = path[index] === bracket ? closingBracket(path, index) : -1;
      return end === -1 ? undefined : path.slice(index + 1, (index = end + 1) - 1);
    };
    const modifier = () =>
      '?*+'.includes(path[index] ?? ' ') && !/\w/.test(path[index + 1] ?? '') ? path[index++] : undefined;

    const section = open === '{' ? bracketed('{') : undefined;
    const regex = open === '(' || sigil === ':' ? bracketed('(') : undefined;
    if (section !== undefined) {
      modifier();
      parts.push(optional(parsePath(section, count)));
    } else if (sigil === undefined && regex === undefined) {
      parts = concat(parts, [text(escaped ?? plain ?? path[index++]!)]);
    } else {
      const repeat = modifier();
      const repeats = sigil === '*' || repeat === '*' || repeat === '+';
      const type = regex === undefined || repeats ? undefined : regexType(regex);
      const value = param(quoted ?? name ?? String(count.unnamed++), {
        type,
        spans: repeats || spansSegments(regex ?? ''),
      });
      parts = repeat === '?' || repeat === '*' ? withOptional(parts, value) : [...parts, value];
    }
  }
  return parts;
}

/** Appends an optional parameter. A slash or dot just before the parameter becomes optional with it. */
function withOptional(parts: readonly Part[], value: Part): Part[] {
  const last = parts.at(-1);
  if (last?.kind !== 'text' || !/[/.]$/.test(last.text)) return [...parts, optional([value])];
  const kept = last.text.slice(0, -1);
  return [...parts.slice(0, -1), ...(kept ? [text(kept)] : []), optional([text(last.text.slice(-1)), value])];
}
