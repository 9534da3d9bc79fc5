import { TextDecoder } from 'node:util';
import { describe } from '../../common/errors.js';
import { HttpError } from '../http-error.js';
import { parametersOf } from './header-parameters.js';

export type Decode = (bytes: Buffer) => string;

const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

export function charsetOf(contentType: string | undefined): string | undefined {
  return contentType?.includes(';') ? parametersOf(contentType).get('charset') || undefined : undefined;
}

/** Throws a 415 for a charset that Node does not know. A `fatal` decoder throws on bytes that are not in it. */
export function decoderFor(charset = 'utf-8', fatal = false): Decode {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(charset, { fatal, ignoreBOM: true });
  } catch (cause) {
    const message = `The charset ${describe(charset)} is not supported. Use UTF-8.`;
    throw new HttpError(415, message, { code: 'E_UNSUPPORTED_CHARSET', cause });
  }
  if (decoder.encoding === 'utf-8') return (bytes) => decoder.decode(bytes);
  // Unless it streams, Node 20 reads windows-1252 as Latin-1, which has no euro sign.
  return (bytes) => decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** A whole body as text. A byte order mark outranks the declared charset, and is dropped. */
export function decodeText(bytes: Buffer, charset: string | undefined, fatal = false): string {
  const start = bytes.toString('hex', 0, 3);
  const [mark = '', marked] = Object.entries(BYTE_ORDER_MARKS).find(([hex]) => start.startsWith(hex)) ?? [];
  return decoderFor(marked ?? charset, fatal)(bytes.subarray(mark.length / 2));
}
