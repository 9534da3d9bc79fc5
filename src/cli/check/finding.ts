import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Probe } from '../route-inspector.js';

export interface Finding {
  /** An error is certain and fails the check. A warning may be intentional, or could not be proved for every URL. */
  readonly level: 'error' | 'warning';
  /** A stable identifier, such as `redirect-loop`. */
  readonly code: string;
  readonly message: string;
  readonly remedy: string;
  /** The route at fault, followed by the other routes involved. */
  readonly routes: readonly RouteRecord[];
  /** The `file:line` at fault, for a finding that is about a declaration rather than a route. */
  readonly source?: string | undefined;
  /** A request that demonstrates the problem, and what happens to that request. */
  readonly proof?: { readonly probe: Probe; readonly outcome: string } | undefined;
}
