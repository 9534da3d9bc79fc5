import type { Source } from '../../common/call-site.js';
import { isClass } from '../../common/class.js';
import { methodsOf } from '../../controllers/invoke.js';
import { type HttpError, isHttpError } from '../../http/http-error.js';
import type { AnyRequest } from '../../http/request.js';
import { HttpResponse } from '../../http/response.js';
import type { Pattern } from '../../pattern/pattern.js';
import type { ScopeNode } from '../../routing/table/scope-node.js';
import type { ClassRegistry } from '../shared/class-registry.js';
import { GUARD_REFUSED } from './callback-adapters.js';
import { type Callback, callbackOf } from './callbacks.js';
import { STATUS_ERROR, statusOrNumberIn, TRIGGERED } from './status.js';

/**
 * Registers `onError` handlers so that `ErrorController.onTrigger` runs first. The router orders error handlers by
 * pattern, so each one is wrapped, and the first wrapper to run calls `onTrigger`.
 */
export class ErrorHandling {
  readonly #node: ScopeNode;
  readonly #classes: ClassRegistry;
  /** Requests that have already reached a wrapper, so that `onTrigger` runs at most once per request. */
  readonly #seenRequests = new WeakSet<AnyRequest>();
  #onTrigger: Callback | undefined;

  constructor(node: ScopeNode, classes: ClassRegistry) {
    this.#node = node;
    this.#classes = classes;
  }

  /** Called on every route declaration, because `discover` can register the class at any time. */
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
      const isNew = (TRIGGERED in error || error.status === 404) && !this.#seenRequests.has(request);
      this.#seenRequests.add(request);
      const answer = isNew ? await runErrorCallback(this.#onTrigger, error, request) : undefined;
      return answer ?? runErrorCallback(callback, error, request);
    };
    this.#node.change((definition) => definition.errorHandlers.push({ pattern, handle }));
  }
}

async function runErrorCallback(
  callback: Callback | undefined,
  error: HttpError,
  request: AnyRequest,
): Promise<unknown> {
  const result = await callback?.call(request, error, request);
  const status = statusOrNumberIn(result);
  if (status === undefined) return result;
  return status === STATUS_ERROR ? undefined : new HttpResponse(error.status);
}
