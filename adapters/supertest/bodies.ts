import { isPlainObject } from '../../src/common/options.js';
import { pairsOf } from '../../src/uri/query.js';

/** Form or query fields. Nested objects and arrays use bracket notation, and a `File` makes a form multipart. */
export type FormFields = Readonly<Record<string, unknown>> | URLSearchParams | FormData;

export type FormEntry = readonly [name: string, value: string | Blob];

export interface EncodedBody {
  readonly type: string;
  readonly bytes: Buffer;
}

export const FORM_TYPE = 'application/x-www-form-urlencoded';
export const MULTIPART_TYPE = 'multipart/form-data';

export function entriesOf(fields: FormFields): FormEntry[] {
  if (fields instanceof URLSearchParams || fields instanceof FormData) return [...fields];
  return Object.entries(fields).flatMap(([name, value]) => flatten(name, value));
}

function flatten(name: string, value: unknown): FormEntry[] {
  if (value instanceof Blob) return [[name, value]];
  if (isPlainObject(value)) return Object.entries(value).flatMap(([key, inner]) => flatten(`${name}[${key}]`, inner));
  if (!Array.isArray(value)) return pairsOf({ [name]: value });
  // Always add brackets, so that a one-item array is still parsed as an array.
  const stem = name.replace(/\[\]$/, '');
  const isNested = value.some((item) => Array.isArray(item) || isPlainObject(item));
  return value.flatMap((item, at) => flatten(`${stem}[${isNested ? at : ''}]`, item));
}

export async function encodeForm(entries: readonly FormEntry[], isMultipart: boolean): Promise<EncodedBody> {
  const files = entries.filter(([, value]) => value instanceof Blob);
  const form = isMultipart || files.length > 0 ? new FormData() : new URLSearchParams();
  // Put text fields first: the router ignores `_csrf` and `_method` after the first file.
  const fields = entries.filter(([, value]) => typeof value === 'string');
  for (const [name, value] of [...fields, ...files]) form.append(name, value as string);
  const encoded = new Response(form);
  return { type: encoded.headers.get('content-type')!, bytes: Buffer.from(await encoded.arrayBuffer()) };
}
