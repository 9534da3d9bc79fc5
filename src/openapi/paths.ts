import { choicesOf, isSchema } from '../controllers/bindings.js';
import type { JsonSchema } from '../forms/json-schema.js';
import { isBuiltIn, type ParamType } from '../pattern/param-types.js';
import { type Param, paramsOf, type Variant, variantsOf } from '../pattern/pattern.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import type { Components } from './components.js';
import type { OpenApiParameter, OpenApiServer } from './document.js';
import { uniqueName } from './unique-name.js';

const BUILT_IN_SCHEMAS: Readonly<Record<string, JsonSchema>> = {
  int: { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
  number: { type: 'number' },
  bool: { type: 'boolean' },
  uuid: { type: 'string', format: 'uuid' },
};

/**
 * Builds the path templates of one document. OpenAPI forbids two templates that differ only in parameter names, so
 * later routes reuse the names of the first.
 */
export class PathTemplates {
  readonly #components: Components;
  readonly #namesByShape = new Map<string, string[]>();

  constructor(components: Components) {
    this.#components = components;
  }

  /** Returns one template per variant of the pattern, longest first, because OpenAPI has no optional segments. */
  of(route: RouteRecord): { path: string; parameters: OpenApiParameter[] }[] {
    return variantsOf(route.entry.pattern.parts).map((variant) => {
      const params = paramsOf(variant);
      const own = namesFor(params);
      const shape = templateOf(variant, []) || '/';
      const names = this.#namesByShape.get(shape) ?? own;
      this.#namesByShape.set(shape, names);

      const parameters = params.map((param, index): OpenApiParameter => {
        const notes = [
          ...(names[index] === own[index] ? [] : [`The route calls it "${own[index]}".`]),
          ...(param.spans ? ['It may hold slashes.'] : []),
        ];
        const description = notes.join(' ') || undefined;
        return { name: names[index]!, in: 'path', required: true, description, schema: this.#schemaOf(param, route) };
      });
      return { path: templateOf(variant, names) || '/', parameters };
    });
  }

  #schemaOf(param: Param, route: RouteRecord): JsonSchema {
    const binding = bindingOf(param, route);
    const fromType = schemaOfType(param.type);
    // Test for a schema first: a schema can be a function, or a plain object that looks like an enum.
    if (isSchema(binding)) {
      const bound = this.#components.schemaOf(binding) ?? {};
      return param.type === undefined && Object.keys(bound).length > 0 ? bound : { ...bound, ...fromType };
    }
    const choices = choicesOf(binding);
    if (!choices?.length) return fromType;
    if (choices.every((choice) => typeof choice === 'number')) return { type: 'number', enum: choices };
    return { type: 'string', enum: choices.map(String) };
  }
}

/** Returns the `servers` of a route that has its own host or scheme. */
export function serversOf(route: RouteRecord): OpenApiServer[] | undefined {
  const { host, scheme: ownScheme } = route.entry;
  const { site, basePath } = route.scope.rootSettings;
  const siteScheme = site?.protocol.slice(0, -1);
  const scheme = ownScheme ?? siteScheme ?? 'https';
  if (host === undefined) {
    return site && scheme !== siteScheme ? [{ url: `${scheme}://${site.hostname}${basePath}` }] : undefined;
  }
  const port = site?.port && scheme === siteScheme && !host.hasPort ? `:${site.port}` : '';
  return variantsOf(host.pattern.parts).map((variant) => {
    const params = paramsOf(variant);
    const names = namesFor(params);
    const variables = params.map((param, index) => {
      const choices = choicesOf(bindingOf(param, route))?.map(String);
      const fallback = route.options.defaults?.[param.name ?? ''] as string | number | undefined;
      return [names[index]!, { default: String(fallback ?? choices?.[0] ?? names[index]), enum: choices }] as const;
    });
    return {
      url: `${scheme}://${templateOf(variant, names)}${port}${basePath}`,
      variables: params.length > 0 ? Object.fromEntries(variables) : undefined,
    };
  });
}

function bindingOf({ name }: Param, { options: { bind = {} } }: RouteRecord): unknown {
  return name !== undefined && Object.hasOwn(bind, name) ? bind[name] : undefined;
}

function templateOf(variant: Variant, names: readonly string[]): string {
  let index = 0;
  return variant.map((part) => (part.kind === 'text' ? part.text : `{${names[index++] ?? ''}}`)).join('');
}

/** Returns unique parameter names that code generators can turn into identifiers. */
function namesFor(params: readonly Param[]): string[] {
  const names: string[] = [];
  for (const { name = 'part' } of params) {
    const plain = name === '*' ? 'wildcard' : name.replace(/^\d+$/, 'capture$&').replace(/[^\p{L}\p{N}_.-]/gu, '');
    names.push(uniqueName(plain || 'part', (one) => names.includes(one)));
  }
  return names;
}

function schemaOfType(type: ParamType | undefined): JsonSchema {
  if (type === undefined) return { type: 'string' };
  const known = isBuiltIn(type) ? BUILT_IN_SCHEMAS[type.name] : undefined;
  // JSON Schema patterns have no flags. Without the `i` flag, the pattern would reject values that the route accepts.
  return known ?? (type.regexp.ignoreCase ? { type: 'string' } : { type: 'string', pattern: type.regexp.source });
}
