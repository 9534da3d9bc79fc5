import type { InspectedTable } from '../dialects/flow/inspection.js';
import { printable } from './terminal.js';

/** The controller and the action that the values of a Flow route lead to, for people and for JSON. */
export function flowTargetOf(table: InspectedTable, values: Record<string, unknown>) {
  const { controllerName, actionName, controller, action } = table.target(values);
  const note = action ? '' : ` (no such ${controller ? 'action' : 'controller'})`;
  return {
    line: printable(`${controllerName}::${actionName}${note}`),
    json: { controller: controllerName, action: actionName, exists: action !== undefined },
  };
}
