import type { Source } from '../../common/call-site.js';
import { isClass } from '../../common/class.js';
import { methodsOf } from '../../controllers/invoke.js';
import { type HttpError, isHttpError } from '../../http/http-error.js';
import type { AnyRequest } from '../../http/request.js';
import { HttpResponse } from '../../http/response.js';
import type { Pattern } from '../../pattern/pattern.js';
import type { ScopeNode } from '../../routing/table/scope-node.js';
import type { ClassRegistry } from '../shared/class-registry.js';
import { type Callback, callbackOf } from './callbacks.js';
import { STATUS_ERROR, TRIGGERED, verdictIn } from './status.js';
import { GUARD_REFUSED } from './steps.js';

/** Puts `ErrorController.onTrigger` ahead of the `onError` handlers, which the core orders by their patterns. */
export class ErrorHandling {
  readonly #node: ScopeNode;
  readonly #classes: ClassRegistry;
  /** The requests that `onTrigger` has seen. */
  readonly #offered = new WeakSet<AnyRequest>();
  #onTrigger: Callback | undefined;

  constructor(node: ScopeNode, classes: ClassRegistry) {
    this.#node = node;
    this.#classes = classes;
  }

  /** Called for each route, since `discover` may bring the class at any time. */
  findErrorController(source: Source): void {
    if (this.#onTrigger) return;
    const owner = this.#classes.find(this.#classes.qualify('ErrorController', source));
    const holders = isClass(owner) ? [owner, owner.prototype as object] : owner ? [owner] : [];
    if (!holders.flatMap(methodsOf).includes('onTrigger')) return;
    this.#onTrigger = callbackOf([owner, 'onTrigger'], this.#classes, source);
    this.add(undefined, undefined);
  }

  add(pattern: Pattern | undefined, callback: Callback | undefined): void {
    const handle = async (error: Error, request: AnyRequest) => {
      if (!isHttpError(error) || error.code === GUARD_REFUSED) return undefined;
      const isNew = (TRIGGERED in error || error.status === 404) && !this.#offered.has(request);
      this.#offered.add(request);
      const answer = isNew ? await ask(this.#onTrigger, error, request) : undefined;
      return answer ?? ask(callback, error, request);
    };
    this.#node.change((definition) => definition.errorHandlers.push({ pattern, handle }));
  }
}

async function ask(callback: Callback | undefined, error: HttpError, request: AnyRequest): Promise<unknown> {
  const result = await callback?.call(request, error, request);
  const verdict = verdictIn(result);
  if (verdict === undefined) return result;
  return verdict === STATUS_ERROR ? undefined : new HttpResponse(error.status);
}
