import { ownProperty } from '../../common/field-path.js';
import type { Exchange } from '../exchange.js';
import type { Limits } from '../limits.js';
import { isForm, mayHaveBody } from './body-kind.js';
import { withReader } from './request-body.js';

/**
 * Reads one form field, such as `_method` or `_csrf`, without consuming the body. In a multipart form, the field must
 * come before the first file. Returns `undefined` without reading anything if the body is not a form.
 */
export async function peekField(exchange: Exchange, name: string, limits: Limits): Promise<unknown> {
  if (!isForm(exchange) || !mayHaveBody(exchange)) return undefined;
  const fields = await withReader(exchange, (reader) => reader.peek(exchange, limits));
  return ownProperty(fields, name);
}
