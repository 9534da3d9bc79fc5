import type { Exchange } from './exchange.js';
import type { HttpResponse } from './response.js';
import { sharedStateOf } from './shared-state.js';

// Code on the way out can put a response of its own in the place of the handler's. The headers that the client gets
// then say nothing about the handler's response, so whoever keeps that one needs to know what happened to it.

/** What became of a response between the handler and the host. */
export interface Substitutions {
  /** Whether an error or a timeout cut its way short, so that some code never saw it. */
  wasCutShort: boolean;
  /** The responses that middleware, hooks and processors received, and did not pass on. */
  readonly replaced: HttpResponse[];
}

const SUBSTITUTIONS = Symbol.for('bothways.substitutions');

/** Starts the record of a request. Nothing is recorded for a request that has not called this. */
export function watchSubstitutions({ stream }: Exchange): Readonly<Substitutions> {
  return (sharedStateOf(stream)[SUBSTITUTIONS] ??= { wasCutShort: false, replaced: [] }) as Substitutions;
}

/** Records that another response takes the place of `replaced`, or of one that never arrived. */
export function noteSubstitute({ stream }: Exchange, replaced?: HttpResponse): void {
  const record = sharedStateOf(stream)[SUBSTITUTIONS] as Substitutions | undefined;
  if (record === undefined) return;
  if (replaced === undefined) record.wasCutShort = true;
  else record.replaced.push(replaced);
}
