import { splitFieldPath } from '../common/field-path.js';
import { jsonByteLength } from '../common/json.js';
import { isRecord } from '../common/options.js';
import { type FailedSubmission } from './contents.js';

export function errorsOfField({ errors }: FailedSubmission, field: string): string[] {
  const wanted = splitFieldPath(field).join('.');
  return Object.entries(errors).flatMap(([name, messages]) =>
    splitFieldPath(name).join('.') === wanted ? messages : [],
  );
}

/** Drops the largest old values until the submission fits in `maxBytes`. Drops errors only if they alone exceed it. */
export function trimSubmission({ errors, old }: FailedSubmission, maxBytes: number): FailedSubmission {
  const keptErrors = trimFields(errors, maxBytes) as FailedSubmission['errors'];
  return { errors: keptErrors, old: trimFields(old, maxBytes - jsonByteLength(keptErrors)) };
}

function trimFields(fields: Record<string, unknown>, maxBytes: number): Record<string, unknown> {
  if (jsonByteLength(fields) <= maxBytes) return fields;
  const sized = Object.entries(fields).map(([name, value]) => ({ name, value, size: jsonByteLength([name, value]) }));
  const kept: [string, unknown][] = [];
  let left = maxBytes;
  for (const { name, value, size } of sized.sort((a, b) => a.size - b.size)) {
    if (size > left) {
      if (isRecord(value) && left > jsonByteLength([name, {}]))
        kept.push([name, trimFields(value, left - jsonByteLength([name, {}]))]);
      break;
    }
    kept.push([name, value]);
    left -= size;
  }
  return Object.fromEntries(kept);
}
