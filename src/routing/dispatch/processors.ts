import { isClass } from '../../common/class.js';
import type { Processor, ProcessorFunction, ResponseProcessor } from '../../http/middleware.js';
import { Priority } from '../../http/middleware.js';
import type { MountedScope } from '../table/mounted-scope.js';

/** Returns the processors sorted by priority. On a tie, a mounted router's processors run before its parent's. */
export function processorsOf(scopes: readonly MountedScope[]): ProcessorFunction[] {
  const priorityOf = (processor: Processor) =>
    ((typeof processor === 'function' ? processor : processor.constructor) as { priority?: number }).priority ??
    Priority.NORMAL;
  return scopes
    .toReversed()
    .flatMap((scope) => scope.definition.processors.map((processor) => ({ processor, scope })))
    .sort((a, b) => priorityOf(a.processor) - priorityOf(b.processor))
    .map(({ processor, scope }) => {
      if (typeof processor === 'function' && !isClass(processor)) return processor as ProcessorFunction;
      const { injector } = scope.innermostSettings('container');
      const instance = (isClass(processor) ? injector.shared(processor) : processor) as ResponseProcessor;
      return (response, request) => instance.process(response, request);
    });
}
