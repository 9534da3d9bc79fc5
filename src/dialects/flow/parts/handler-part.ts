import type { Class } from '../../../common/class.js';
import { BothwaysError, describe } from '../../../common/errors.js';
import { ownToken, type Token } from '../../../common/token.js';
import { construct, type Injector } from '../../../controllers/container.js';
import type { AnyRequest } from '../../../http/request.js';
import { refuse } from '../../../routing/declarations.js';
import type { RouteValues } from '../values.js';
import type { CustomPart, PartMatch, PartResolution, PartTraits } from './custom-part.js';
import { isDynamicRoutePart } from './dynamic-route-part.js';
import { isDecodable } from './plain-part.js';
import { isMatchResult, isResolveResult } from './results.js';
import type { RouteParameters } from './route-parameters.js';

/** A DynamicRoutePart with its protected methods, and without trust in what they return. */
interface Handler {
  value: unknown;
  findValueToMatch(routePath: string): unknown;
  matchValue(requestPath: string): unknown;
  findValueToResolve(routeValues: RouteValues): unknown;
  resolveValue(value: unknown): unknown;
}

/** A part that a user's DynamicRoutePart handles. */
export class HandlerPart implements CustomPart {
  readonly #Handler: Class;
  readonly #fields: PartTraits & { options: object };
  readonly #source: string;
  /** Stands in for a request, which a handler must not see. */
  readonly #services: AnyRequest;

  constructor(Handler: Class, fields: PartTraits & { options: object }, injector: Injector, source: string) {
    if (!isDynamicRoutePart(Handler.prototype)) {
      const problem = `${Handler.name} is not a route part handler. Let it extend DynamicRoutePart from bothways/flow.`;
      refuse('E_INVALID_HANDLER', problem, source);
    }
    const { inject = [] } = Handler as { inject?: readonly Token[] };
    const scoped = inject.map(ownToken).find((token) => token === 'HttpRequest' || token === 'Session');
    if (scoped) {
      const problem = `${Handler.name} cannot inject ${scoped}: its results are cached. Use routing parameters.`;
      refuse('E_REQUEST_SCOPE', problem, source);
    }
    this.#Handler = Handler;
    this.#fields = fields;
    this.#source = source;
    this.#services = { resolve: (token: Token) => injector.resolve(token, this.#services) } as AnyRequest;
  }

  async match(rest: string, parameters: RouteParameters): Promise<PartMatch | undefined> {
    const handler = await this.#build(parameters);
    const raw = (await handler.findValueToMatch(rest)) ?? '';
    if (typeof raw !== 'string' || !rest.startsWith(raw)) this.#fail('findValueToMatch', raw, 'a start of the path');
    const { length } = raw;
    if (!isDecodable(raw)) return { length, isBroken: true };

    const result = await handler.matchValue(raw);
    if (!result) return undefined;
    if (result === true) return { length, value: handler.value };
    if (!isMatchResult(result)) this.#fail('matchValue', result, 'true, false or a MatchResult');
    return { length, value: result.value, tags: result.tags?.getTags(), lifetime: result.lifetime };
  }

  async resolve(values: RouteValues, parameters: RouteParameters): Promise<PartResolution | undefined> {
    const handler = await this.#build(parameters);
    const result = await handler.resolveValue(await handler.findValueToResolve(values));
    if (!result) return undefined;
    if (result === true) return { text: this.#textOf(handler.value) };
    if (!isResolveResult(result)) this.#fail('resolveValue', result, 'true, false or a ResolveResult');
    const { value, uriConstraints, tags, lifetime } = result;
    return { text: this.#textOf(value), constraints: uriConstraints?.toJSON(), tags: tags?.getTags(), lifetime };
  }

  async #build(parameters: RouteParameters): Promise<Handler> {
    return Object.assign(await construct(this.#Handler, this.#services), this.#fields, { parameters }) as never;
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
      `${this.#Handler.name}.${method} must give ${expected}, not ${describe(result)}.\n  Used at ${this.#source}`,
    );
  }
}
