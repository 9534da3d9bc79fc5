import { isClass } from '../../../common/class.js';
import { BothwaysError, describe } from '../../../common/errors.js';
import { isPlainObject } from '../../../common/options.js';
import { throwAt } from '../../../common/throw-at.js';
import { builtInToken, type Token } from '../../../common/token.js';
import { construct, type Injector } from '../../../controllers/container.js';
import type { AnyRequest } from '../../../http/request.js';
import type { RouteValues } from '../values.js';
import type { CustomPart, PartConfig, PartMatch, PartResolution } from './custom-part.js';
import { DynamicRoutePart } from './dynamic-route-part.js';
import { isDecodable } from './plain-part.js';
import { isMatchResult, isResolveResult } from './results.js';
import type { RouteParameters } from './route-parameters.js';

/** DynamicRoutePart with its protected methods exposed. Results are `unknown` because user code returns them. */
interface Handler {
  value: unknown;
  findValueToMatch(routePath: string): unknown;
  matchValue(requestPath: string): unknown;
  findValueToResolve(routeValues: RouteValues): unknown;
  resolveValue(value: unknown): unknown;
  matchWithParameters(routePath: string, parameters: RouteParameters): unknown;
  resolveWithParameters(routeValues: RouteValues, parameters: RouteParameters): unknown;
}

const METHODS = [
  'findValueToMatch',
  'matchValue',
  'findValueToResolve',
  'resolveValue',
  'matchWithParameters',
  'resolveWithParameters',
] as const;
const BASE = DynamicRoutePart.prototype as unknown as Record<string, unknown>;

/** Whether a class or object literal has at least one DynamicRoutePart method. It need not extend that class. */
export function isPartHandler(value: unknown): boolean {
  const holder = isClass(value) ? (value.prototype as Record<string, unknown>) : isPlainObject(value) ? value : {};
  return METHODS.some((name) => typeof holder[name] === 'function');
}

/** Adapts a user's route part handler to `CustomPart`. */
export class HandlerPart implements CustomPart {
  readonly #handler: object;
  /** The handler's name in error messages. */
  readonly #label: string;
  readonly #fields: PartConfig & { options: object };
  readonly #source: string;
  /** A stub request that only resolves services. Handlers must not see the real request, since results are cached. */
  readonly #stubRequest: AnyRequest;

  constructor(given: object, fields: PartConfig & { options: object }, injector: Injector, source: string) {
    this.#label = isClass(given) ? given.name : `{${fields.name}}`;
    if (!isPartHandler(given)) {
      const remedy = 'Give it matchValue and resolveValue, or let it extend DynamicRoutePart from bothways/flow.';
      throwAt('E_INVALID_HANDLER', `${this.#label} has no method of a route part handler. ${remedy}`, source);
    }
    const { inject = [] } = given as { inject?: readonly Token[] };
    const scoped = inject.map(builtInToken).find((token) => token === 'HttpRequest' || token === 'Session');
    if (scoped) {
      const problem = `${this.#label} cannot inject ${scoped}: its results are cached. Use routing parameters.`;
      throwAt('E_REQUEST_SCOPE', problem, source);
    }
    this.#handler = given;
    this.#fields = fields;
    this.#source = source;
    this.#stubRequest = { resolve: (token: Token) => injector.resolve(token, this.#stubRequest) } as AnyRequest;
  }

  async match(rest: string, parameters: RouteParameters): Promise<PartMatch | undefined> {
    const handler = await this.#build(parameters);
    const raw = (await handler.findValueToMatch(rest)) ?? '';
    if (typeof raw !== 'string' || !rest.startsWith(raw)) this.#fail('findValueToMatch', raw, 'a start of the path');
    const { length } = raw;
    if (!isDecodable(raw)) return { length, isMalformed: true };

    const [method, result] = (await decide(handler, 'matchWithParameters', rest, parameters)) ?? [
      'matchValue',
      await handler.matchValue(raw),
    ];
    if (!result) return undefined;
    if (result === true) return { length, value: handler.value };
    if (!isMatchResult(result)) this.#fail(method, result, 'true, false or a MatchResult');
    return { length, value: result.value, tags: result.tags?.getTags(), lifetime: result.lifetime };
  }

  async resolve(values: RouteValues, parameters: RouteParameters): Promise<PartResolution | undefined> {
    const handler = await this.#build(parameters);
    const [method, result] = (await decide(handler, 'resolveWithParameters', values, parameters)) ?? [
      'resolveValue',
      await handler.resolveValue(await handler.findValueToResolve(values)),
    ];
    if (!result) return undefined;
    if (result === true) return { text: this.#textOf(handler.value) };
    if (!isResolveResult(result)) this.#fail(method, result, 'true, false or a ResolveResult');
    const { value, uriConstraints, tags, lifetime } = result;
    return { text: this.#textOf(value), constraints: uriConstraints?.toJSON(), tags: tags?.getTags(), lifetime };
  }

  async #build(parameters: RouteParameters): Promise<Handler> {
    const given = this.#handler;
    const handler = (isClass(given) ? await construct(given, this.#stubRequest) : { ...given }) as Record<
      string,
      unknown
    >;
    for (const name of METHODS) handler[name] ??= BASE[name];
    return Object.assign(handler, this.#fields, { parameters }) as never;
  }

  #textOf(value: unknown): string | undefined {
    if (value === undefined || value === null) return undefined;
    if (typeof value !== 'string' && typeof value !== 'number')
      this.#fail('resolveValue', value, 'a text as its value');
    return String(value);
  }

  #fail(method: string, result: unknown, expected: string): never {
    throw new BothwaysError(
      'E_FLOW_HANDLER_RESULT',
      `${this.#label}.${method} must give ${expected}, not ${describe(result)}.\n  Used at ${this.#source}`,
    );
  }
}

/** Returns the verdict of an overridden `…WithParameters` method, unless that only lets the part go on as usual. */
async function decide(
  handler: Handler,
  method: 'matchWithParameters' | 'resolveWithParameters',
  input: string | RouteValues,
  parameters: RouteParameters,
): Promise<[method: string, result: unknown] | undefined> {
  if (handler[method] === BASE[method]) return undefined;
  const result = await handler[method](input as never, parameters);
  return result === true && handler.value === undefined ? undefined : [method, result];
}
