const MAX_BYTES = 255;

/** Sanitizes a client-supplied file name into a single path segment that is safe on every operating system. */
export function safeFileName(given: string): string {
  const name = given
    .toWellFormed()
    .slice(Math.max(given.lastIndexOf('/'), given.lastIndexOf('\\')) + 1)
    // Bidi controls reverse the displayed text, so that "txt.exe" could appear as "exe.txt".
    .replace(/[\p{Cc}\p{Bidi_Control}]/gu, '')
    .replace(/[<>:"|?*]/g, '_')
    .replace(/^[.\s]+/, '');
  const short = shorten(name).replace(/[.\s]+$/, '');
  if (/^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i.test(short)) return safeFileName(`_${short}`);
  return short || 'unnamed';
}

/** Truncates a name to the file system limit, which is in bytes, and keeps the extension. */
function shorten(name: string): string {
  if (Buffer.byteLength(name) <= MAX_BYTES) return name;
  const extension = /\.\w{1,16}$/.exec(name)?.[0] ?? '';
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_BYTES - extension.length));
  return name.slice(0, read) + extension;
}
