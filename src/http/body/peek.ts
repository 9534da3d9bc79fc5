import { memberOf } from '../../common/field-path.js';
import type { Exchange } from '../exchange.js';
import type { Limits } from '../limits.js';
import { isForm, mayHaveBody } from './body-kind.js';
import { readerOf } from './request-body.js';

/**
 * One field of a form, such as `_method` or `_csrf`; of a multipart form, one that comes before the first file. Whoever
 * reads the request next still gets all of it. Any other body gives `undefined`, and is not touched.
 */
export async function peekField(exchange: Exchange, name: string, limits: Limits): Promise<unknown> {
  if (!isForm(exchange) || !mayHaveBody(exchange)) return undefined;
  const fields = await (await readerOf(exchange)).peek(exchange, limits);
  return memberOf(fields, name);
}
