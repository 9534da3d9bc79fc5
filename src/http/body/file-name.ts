const LONGEST = 255;

/** Makes the name that a client gave into one harmless segment of a path, on any system. */
export function safeFileName(given: string): string {
  const name = given
    .toWellFormed()
    .slice(Math.max(given.lastIndexOf('/'), given.lastIndexOf('\\')) + 1)
    // The second kind turns text around, so that "exe.txt" can be shown for "txt.exe".
    .replace(/[\p{Cc}\p{Bidi_Control}]/gu, '')
    .replace(/[<>:"|?*]/g, '_')
    .replace(/^[.\s]+/, '');
  const short = shorten(name).replace(/[.\s]+$/, '');
  if (/^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i.test(short)) return safeFileName(`_${short}`);
  return short || 'unnamed';
}

/** File systems count bytes. The extension is kept. */
function shorten(name: string): string {
  if (Buffer.byteLength(name) <= LONGEST) return name;
  const extension = /\.\w{1,16}$/.exec(name)?.[0] ?? '';
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(LONGEST - extension.length));
  return name.slice(0, read) + extension;
}
