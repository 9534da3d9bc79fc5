import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Probe } from '../route-inspector.js';

export interface Finding {
  /** An error is certain and fails the check. A warning may be intentional, or could not be proved for every URL. */
  readonly level: 'error' | 'warning';
  /** A stable identifier, like an error code. */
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
  /** The route at fault, followed by the other routes involved. */
  readonly routes: readonly RouteRecord[];
  /** A request that demonstrates the problem, and what happens to that request. */
  readonly proof?: { readonly probe: Probe; readonly outcome: string } | undefined;
}
