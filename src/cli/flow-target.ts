import { printable } from '../common/printable.js';
import type { InspectedTable } from '../dialects/flow/inspection.js';

/** Describes the controller and action that a Flow route's values dispatch to, as a line of text and as JSON. */
export function flowTargetOf(table: InspectedTable, values: Record<string, unknown>) {
  const { controllerName, actionName, controller, action } = table.target(values);
  const note = action ? '' : ` (no such ${controller ? 'action' : 'controller'})`;
  return {
    line: printable(`${controllerName}::${actionName}${note}`),
    json: { controller: controllerName, action: actionName, exists: action !== undefined },
  };
}
