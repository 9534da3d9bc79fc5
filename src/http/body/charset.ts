import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { describe } from '../../common/errors.js';
import { HttpError } from '../http-error.js';
import { parametersOf } from './header-parameters.js';

export type Decode = (bytes: Buffer) => string;

const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };
const ONLY_UTF_8 = /^[^;]*; ?charset=utf-8$/i;

export function charsetOf(contentType: string | undefined): string | undefined {
  if (!contentType?.includes(';')) return undefined;
  return ONLY_UTF_8.test(contentType) ? 'utf-8' : parametersOf(contentType).get('charset') || undefined;
}

/** Throws a 415 if Node does not support the charset. With `fatal`, the decoder throws on invalid bytes. */
export function decoderFor(charset = 'utf-8', fatal = false): Decode {
  if (charset === 'utf-8') return fatal ? decodeValidUtf8 : decodeUtf8;
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(charset, { fatal, ignoreBOM: true });
  } catch (cause) {
    const message = `The charset ${describe(charset)} is not supported. Use UTF-8.`;
    throw new HttpError(415, message, { code: 'E_UNSUPPORTED_CHARSET', cause });
  }
  if (decoder.encoding === 'utf-8') return decoderFor('utf-8', fatal);
  // Outside streaming mode, Node 20 decodes windows-1252 as Latin-1, which has no euro sign.
  return (bytes) => decoder.decode(bytes, { stream: true }) + decoder.decode();
}

function decodeUtf8(bytes: Buffer): string {
  return bytes.toString();
}

function decodeValidUtf8(bytes: Buffer): string {
  const text = bytes.toString();
  if (text.includes('\ufffd') && !isUtf8(bytes)) throw new TypeError('It has bytes that are not valid UTF-8.');
  return text;
}

/** Decodes a complete body. A byte order mark overrides the declared charset, and is stripped. */
export function decodeText(bytes: Buffer, charset: string | undefined, fatal = false): string {
  if (bytes[0]! < 0xef) return decoderFor(charset, fatal)(bytes);
  const start = bytes.toString('hex', 0, 3);
  const [mark = '', marked] = Object.entries(BYTE_ORDER_MARKS).find(([hex]) => start.startsWith(hex)) ?? [];
  return decoderFor(marked ?? charset, fatal)(bytes.subarray(mark.length / 2));
}
