import { unescape as unescapeText } from 'node:querystring';
import { HttpError } from '../http-error.js';
import { decoderFor } from './charset.js';
import { malformed } from './errors.js';
import { parametersOf } from './header-parameters.js';

/** The headers of one part. Keys are lowercase, and values are Latin-1 strings (one character per byte). */
export type PartHeaders = Readonly<Record<string, string | undefined>>;

export interface PartHead {
  readonly name: string;
  /** The unsanitized file name, which may be empty. `undefined` if the part is not a file. */
  readonly filename: string | undefined;
  readonly type: string | undefined;
}

/** Parses the headers of one part of a multipart form (RFC 7578). */
export function readPartHead(headers: PartHeaders, charset: string | undefined): PartHead {
  if (!/^(?:binary|[78]bit)$/i.test(headers['content-transfer-encoding'] ?? 'binary')) throw unsupportedTransfer();
  const parameters = parametersOf(headers['content-disposition']);
  const decode = decoderFor(charset);
  const read = (key: string) => {
    const value = parameters.get(key);
    // Browsers percent-encode only the double quote, CR and LF.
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

/** Decodes an RFC 8187 value such as `UTF-8''na%C3%AFve.txt`, which some HTTP libraries send. */
function extendedValue(value = ''): string | undefined {
  const escaped = /^utf-8'[^']*'(.*)/i.exec(value)?.[1];
  return escaped && unescapeText(escaped);
}

export function unsupportedTransfer(): HttpError {
  const message = 'A part of the multipart form has a Content-Transfer-Encoding. Send its bytes as they are.';
  return new HttpError(415, message, { code: 'E_UNSUPPORTED_ENCODING' });
}
