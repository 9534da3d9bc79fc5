import { keysOf } from '../common/field-path.js';
import { bytesOf } from '../common/json.js';
import { isRecord } from '../common/options.js';
import { type RefusedForm } from './contents.js';

export function errorsOfField({ errors }: RefusedForm, field: string): string[] {
  const wanted = keysOf(field).join('.');
  return Object.entries(errors).flatMap(([name, messages]) => (keysOf(name).join('.') === wanted ? messages : []));
}

/** Leaves out the longest old values until the form fits. Errors go only if they alone are too much. */
export function fitted({ errors, old }: RefusedForm, room: number): RefusedForm {
  const keptErrors = trimmed(errors, room) as RefusedForm['errors'];
  return { errors: keptErrors, old: trimmed(old, room - bytesOf(keptErrors)) };
}

function trimmed(fields: Record<string, unknown>, room: number): Record<string, unknown> {
  if (bytesOf(fields) <= room) return fields;
  const sized = Object.entries(fields).map(([name, value]) => ({ name, value, size: bytesOf([name, value]) }));
  const kept: [string, unknown][] = [];
  let left = room;
  for (const { name, value, size } of sized.sort((a, b) => a.size - b.size)) {
    if (size > left) {
      if (isRecord(value) && left > bytesOf([name, {}])) kept.push([name, trimmed(value, left - bytesOf([name, {}]))]);
      break;
    }
    kept.push([name, value]);
    left -= size;
  }
  return Object.fromEntries(kept);
}
