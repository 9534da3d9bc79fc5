import { unescape as unescapeText } from 'node:querystring';
import { HttpError } from '../http-error.js';
import { decoderFor } from './charset.js';
import { parametersOf } from './header-parameters.js';
import { malformed } from './refusals.js';

/** By lower-case name, with one character for each byte. */
export type PartHeaders = Readonly<Record<string, string | undefined>>;

export interface PartHead {
  readonly name: string;
  /** As the client sent it. Only a file has one, though it may be empty. */
  readonly filename: string | undefined;
  readonly type: string | undefined;
}

/** Reads the headers of one part of a form (RFC 7578). */
export function readPartHead(headers: PartHeaders, charset: string | undefined): PartHead {
  if (!/^(?:binary|[78]bit)$/i.test(headers['content-transfer-encoding'] ?? 'binary')) throw unsupportedTransfer();
  const parameters = parametersOf(headers['content-disposition']);
  const decode = decoderFor(charset);
  const read = (key: string) => {
    const value = parameters.get(key);
    // These three are all that a browser escapes.
    return value && decode(Buffer.from(value, 'latin1')).replace(/%(?:22|0D|0A)/g, decodeURIComponent);
  };
  const name = read('name');
  if (name === undefined) throw malformed('A part of the multipart form has no name in its Content-Disposition.');
  return {
    name,
    filename: extendedValue(parameters.get('filename*')) ?? read('filename'),
    type: headers['content-type'],
  };
}

/** `UTF-8''na%C3%AFve.txt` (RFC 8187), which some HTTP libraries send. */
function extendedValue(value = ''): string | undefined {
  const escaped = /^utf-8'[^']*'(.*)/i.exec(value)?.[1];
  return escaped && unescapeText(escaped);
}

export function unsupportedTransfer(): HttpError {
  const message = 'A part of the multipart form has a Content-Transfer-Encoding. Send its bytes as they are.';
  return new HttpError(415, message, { code: 'E_UNSUPPORTED_ENCODING' });
}
