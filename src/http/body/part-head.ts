import { unescape as unescapeText } from 'node:querystring';
import { HttpError } from '../http-error.js';
import { mediaTypeOf } from '../media-types.js';
import { charsetOf, decoderFor } from './charset.js';
import { malformed } from './errors.js';
import { parametersOf } from './header-parameters.js';

export interface PartHead {
  readonly name: string;
  readonly isFile: boolean;
  /** The unsanitized file name. A file need not have one, and a file input that was left blank has an empty one. */
  readonly filename: string | undefined;
  readonly type: string | undefined;
}

const HEADER = /^([\w!#$%&'*+.^`|~-]+):([^\r]*)$/;
/** The media types whose bytes would not survive being decoded as text. */
const BINARY = /^(?:application\/(?:octet-stream|pdf|zip|gzip)$|(?:image|audio|video|font)\/(?!.*\+xml$))/;

/** Parses the header lines of one part of a multipart form (RFC 7578). They have one character per byte. */
export function readPartHead(lines: readonly string[], charset: string | undefined): PartHead {
  const headers = new Map<string, string>();
  for (const line of lines) {
    const [, name, value] = HEADER.exec(line) ?? [];
    if (name === undefined) throw invalidForm();
    headers.set(name.toLowerCase(), value!);
  }
  if (!/^\s*(?:binary|[78]bit)\s*$/i.test(headers.get('content-transfer-encoding') ?? 'binary')) {
    const message = 'A part of the multipart form has a Content-Transfer-Encoding. Send its bytes as they are.';
    throw new HttpError(415, message, { code: 'E_UNSUPPORTED_ENCODING' });
  }
  const parameters = parametersOf(headers.get('content-disposition'));
  const decode = decoderFor(charset);
  const read = (key: string) => {
    const value = parameters.get(key);
    // Browsers percent-encode only the double quote, CR and LF.
    return value && decode(Buffer.from(value, 'latin1')).replace(/%(?:22|0D|0A)/g, decodeURIComponent);
  };
  const name = read('name');
  if (name === undefined) throw malformed('A part of the multipart form has no name in its Content-Disposition.');
  const filename = extendedValue(parameters.get('filename*')) ?? read('filename');
  const type = headers.get('content-type');
  // The form-data package, and so axios and got, send a Buffer with a type but without a file name.
  const isFile = filename !== undefined || (BINARY.test(mediaTypeOf(type)) && charsetOf(type) === undefined);
  return { name, isFile, filename, type };
}

/** Decodes an RFC 8187 value such as `UTF-8''na%C3%AFve.txt`, which some HTTP libraries send. */
function extendedValue(value = ''): string | undefined {
  const escaped = /^utf-8'[^']*'(.*)/i.exec(value)?.[1];
  return escaped && unescapeText(escaped);
}

export function invalidForm(): HttpError {
  return malformed('The body is not a valid multipart form.');
}
