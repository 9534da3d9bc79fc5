import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Probe } from '../routes.js';

export interface Finding {
  /** An error is certain, and fails the check. A warning may be intended, or could not be proved for every URL. */
  readonly level: 'error' | 'warning';
  /** Stable, like the code of an error. */
  readonly code:
    | 'unreachable'
    | 'ambiguous'
    | 'backtracking'
    | 'redirect-loop'
    | 'redirect-target'
    | 'round-trip'
    | 'missing-secret'
    | 'missing-controller';
  readonly message: string;
  readonly remedy: string;
  /** The route at fault, then those that it concerns. */
  readonly routes: readonly RouteRecord[];
  /** A request that shows it, and what becomes of that request. */
  readonly proof?: { readonly probe: Probe; readonly outcome: string } | undefined;
}
