import { TextDecoder } from 'node:util';
import { describe } from '../../common/errors.js';
import { HttpError } from '../http-error.js';
import { parametersOf } from './header-parameters.js';

export type Decode = (bytes: Buffer) => string;

const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

export function charsetOf(contentType: string | undefined): string | undefined {
  return contentType?.includes(';') ? parametersOf(contentType).get('charset') || undefined : undefined;
}

/** Throws a 415 if Node does not support the charset. With `fatal`, the decoder throws on invalid bytes. */
export function decoderFor(charset = 'utf-8', fatal = false): Decode {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(charset, { fatal, ignoreBOM: true });
  } catch (cause) {
    const message = `The charset ${describe(charset)} is not supported. Use UTF-8.`;
    throw new HttpError(415, message, { code: 'E_UNSUPPORTED_CHARSET', cause });
  }
  if (decoder.encoding === 'utf-8') return (bytes) => decoder.decode(bytes);
  // Outside streaming mode, Node 20 decodes windows-1252 as Latin-1, which has no euro sign.
  return (bytes) => decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Decodes a complete body. A byte order mark overrides the declared charset, and is stripped. */
export function decodeText(bytes: Buffer, charset: string | undefined, fatal = false): string {
  const start = bytes.toString('hex', 0, 3);
  const [mark = '', marked] = Object.entries(BYTE_ORDER_MARKS).find(([hex]) => start.startsWith(hex)) ?? [];
  return decoderFor(marked ?? charset, fatal)(bytes.subarray(mark.length / 2));
}
